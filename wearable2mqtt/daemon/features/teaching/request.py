"""The value of the `teach` command."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from wearable2mqtt.algorithms.gestures.options import (
    LEAST_REPEATS,
    MAX_GESTURES,
    MAX_ORDINARY_STAGE_S,
    MAX_TRY_OUT_S,
    MOST_REPEATS,
    checked_name,
    folded,
)
from wearable2mqtt.algorithms.gestures.report import ADVISED_EXAMPLES
from wearable2mqtt.errors import InputError


class TeachRequest(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    names: list[Annotated[str, BeforeValidator(checked_name)]] = Field(min_length=1, max_length=MAX_GESTURES)
    examples: int = Field(default=ADVISED_EXAMPLES, ge=LEAST_REPEATS, le=MOST_REPEATS)
    ordinary_s: float = Field(default=30, ge=0, le=MAX_ORDINARY_STAGE_S)
    try_out_s: float = Field(default=20, ge=0, le=MAX_TRY_OUT_S)
    placement: Literal["wrist", "arm", "finger"] | None = None

    @classmethod
    def parse(cls, value: Any) -> "TeachRequest":
        """A name, a list of names, or an object with the fields."""
        if not isinstance(value, dict):
            value = {"names": value if isinstance(value, list) else [value]}
        try:
            request = cls.model_validate(value)
        except ValidationError as error:
            first = error.errors()[0]
            raise InputError(f"{str(first['loc'][0])[:40]}: {first['msg']}") from None
        request.names = list({folded(name): name for name in request.names}.values())
        return request
