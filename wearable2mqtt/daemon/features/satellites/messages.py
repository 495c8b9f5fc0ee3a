"""What hubs and satellites tell each other through the broker."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from wearable2mqtt.algorithms.names import Placement, Sensor
from wearable2mqtt.algorithms.samples import Samples
from wearable2mqtt.plugins.device import Capabilities, Demand

MAX_MESSAGE_BYTES = 262_144
MAX_BUZZ_S = 10.0

Name = Annotated[str, Field(min_length=1, max_length=64, pattern=r"^[^\x00-\x1f]*$")]
Count = Annotated[int, Field(ge=0, le=2**53)]


class SatelliteTopics:
    def __init__(self, base: str) -> None:
        self._base = f"{base}/satellite"
        self.hello = f"{self._base}/hello"

    def orders(self, device: str) -> str:
        return f"{self._base}/orders/{device}"

    def reports(self, device: str) -> str:
        return f"{self._base}/reports/{device}"

    def presence(self, room: str) -> str:
        return f"{self._base}/rooms/{room}"


class _Wire(BaseModel):
    """Unknown fields are passed over, so that a later release may add some."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    format: Literal[1] = 1


class Order(_Wire):
    """From a hub, for one device. It is repeated, and lapses when it stops coming."""

    settings: dict[str, Any]
    demand: Demand
    holder: Name | None = None
    """The post that has the device, while the others leave it alone."""
    heard: tuple[tuple[Name, float], ...] = ()
    """The latest presses that have counted, by post and time. Their posts stop repeating them."""
    buzz_s: Annotated[float, Field(gt=0, le=MAX_BUZZ_S)] | None = None


class Status(_Wire):
    connected: bool = False
    battery_percent: int | None = None
    charging: bool | None = None
    skin_contact: bool | None = None
    rssi_dbm: int | None = None


class Shape(_Wire):
    placement: Placement
    sensor: Sensor
    channels: Annotated[int, Field(ge=1, le=64)]


class Report(_Wire):
    """From one post: a line of JSON, and after it any samples, as rows of little-endian doubles."""

    post: Name
    room: Name
    number: Count
    sent_s: Annotated[float, Field(ge=0, le=1e11)]
    pressed_s: float | None = None
    """When the button was last pressed. Every report repeats it, so that losing one loses no call."""
    forgets_heard: bool = False
    """So a press that it still repeats is news, however old. A post of 0.1.0 repeats one for ever."""
    called_s: float | None = None
    """If that press is a call for help: when it was made, which may be long before."""
    fine_s: float | None = None
    """When the wearer last said that they are fine."""
    lost_samples: Count = 0
    bad_packets: Count = 0
    status: Status | None = None
    capabilities: Capabilities | None = None
    shape: Shape | None = None


def encode_report(report: Report, samples: Samples | None) -> bytes:
    if samples is None:
        return report.model_dump_json(exclude_none=True).encode()
    shape = Shape(placement=samples.placement, sensor=samples.sensor, channels=samples.values.shape[1])
    header = report.model_copy(update={"shape": shape}).model_dump_json(exclude_none=True)
    return header.encode() + b"\n" + np.column_stack([samples.time_s, samples.values]).astype("<f8").tobytes()


def decode_report(payload: bytes) -> tuple[Report, Samples | None]:
    """Raises ValueError for anything else."""
    if len(payload) > MAX_MESSAGE_BYTES:
        raise ValueError("too large")
    header, _, body = payload.partition(b"\n")
    report = Report.model_validate_json(header)
    if not (shape := report.shape):
        return report, None
    rows = np.frombuffer(body, "<f8").reshape(-1, 1 + shape.channels)
    return report, Samples(shape.placement, shape.sensor, rows[:, 0], rows[:, 1:])


def decode_order(payload: bytes) -> Order:
    """Raises ValueError for anything else."""
    if len(payload) > MAX_MESSAGE_BYTES:
        raise ValueError("too large")
    return Order.model_validate_json(payload)
