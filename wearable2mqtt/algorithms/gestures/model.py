"""A person's trained gestures, and their file: NumPy arrays in a zip, with a JSON header and no pickle."""

import json
import os
import zipfile
import zlib
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from wearable2mqtt.algorithms.forest import Forest
from wearable2mqtt.algorithms.gestures.examples import RATES_HZ, Example
from wearable2mqtt.algorithms.gestures.movements import Span, Trigger
from wearable2mqtt.algorithms.gestures.optical.classifier import LinearSvm, OpticalClassifier, Scaling
from wearable2mqtt.algorithms.gestures.options import checked_name
from wearable2mqtt.algorithms.gestures.recogniser import Recogniser, Verdict
from wearable2mqtt.algorithms.gestures.report import Report
from wearable2mqtt.algorithms.gestures.spotting import spot
from wearable2mqtt.algorithms.gestures.templates import Templates
from wearable2mqtt.algorithms.names import LIMBS, Placement
from wearable2mqtt.algorithms.samples import Series
from wearable2mqtt.errors import InputError

FORMAT_VERSION = 1
MAX_UNPACKED_BYTES = 256 * 2**20

Arrays = dict[str, NDArray[Any]]
Part = TypeVar("Part", Templates, Scaling, LinearSvm, Forest)

_MEMBER_KINDS: dict[str, Any] = {"svm": LinearSvm, "forest": Forest}
_DAMAGE = (ValueError, LookupError, TypeError, AttributeError, EOFError, RuntimeError, MemoryError)


@dataclass(frozen=True, eq=False)
class GestureModel:
    recogniser: Recogniser
    placement: Placement
    examples: tuple[Example, ...]
    """All that it was trained on, so that it can be trained again with one gesture changed."""
    report: Report

    @property
    def names(self) -> tuple[str, ...]:
        return self.recogniser.names

    def classify(self, example: Example) -> Verdict | None:
        """The best name for a marked span, however poor; None if the span has no samples."""
        return self.recogniser.judge(spot(example, self.recogniser.trigger).example)

    @classmethod
    def load(cls, path: Path) -> "GestureModel":
        """Raises InputError for a file that is missing or no model."""
        try:
            header, arrays = read_archive(path)
            examples = examples_from(header, arrays)
            placement = LIMBS[LIMBS.index(header["placement"])]
            model = cls(
                _recogniser_from(header, arrays), placement, examples, Report.from_json(header["report"])
            )
            # Arrays that do not fit together fail here, and not at the first gesture.
            model.recogniser.judge(next(example for example in examples if example.name))
        except OSError as error:
            raise InputError(f"{path}: cannot read the gesture model: {error.strerror or error}") from error
        except (*_DAMAGE, StopIteration, zipfile.BadZipFile, zlib.error) as error:
            raise InputError(
                f"{path}: not a gesture model, or a damaged one; restore it from a backup, or make a new "
                "one with `wearable2mqtt gestures teach` or `gestures train`"
            ) from error
        return model

    def save(self, path: Path) -> None:
        header, arrays = stored_examples(self.examples)
        recogniser = self.recogniser
        header |= {
            "placement": self.placement,
            "report": asdict(self.report),
            "names": recogniser.names,
            "trigger": recogniser.trigger,
            "views": list(recogniser.templates),
            "max_arm_g": recogniser.max_arm_g,
            "max_swing": recogniser.max_swing,
            "members": [],
        }
        for view, templates in recogniser.templates.items():
            arrays |= _arrays_of(templates, f"templates.{view}")
        if classifier := recogniser.classifier:
            arrays |= _arrays_of(classifier.scaling, "scaling")
            for number, member in enumerate(classifier.members):
                header["members"].append("svm" if isinstance(member, LinearSvm) else "forest")
                arrays |= _arrays_of(member, f"member.{number}")
        write_archive(path, header, arrays)


def write_archive(path: Path, header: dict[str, Any], arrays: Arrays) -> None:
    """The file is replaced in one step, so a power cut leaves either the old one or the new."""
    text = json.dumps({"format_version": FORMAT_VERSION, **header})
    stored: dict[str, Any] = {"header": np.array(text), **arrays}
    target = path.resolve()
    if target.exists() and not target.is_file():
        raise InputError(f"{path}: cannot write the gesture model: this is not a file")
    unfinished = target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        try:
            with unfinished.open("wb") as file:
                np.savez_compressed(file, **stored)
                file.flush()
                os.fsync(file.fileno())
            unfinished.replace(target)
        finally:
            unfinished.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot write the gesture model: {error.strerror or error}") from error


def read_archive(path: Path) -> tuple[dict[str, Any], Arrays]:
    with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
        if sum(entry.file_size for entry in stored.zip.infolist()) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{path}: larger than the limit of {MAX_UNPACKED_BYTES >> 20} MB for a gesture model"
            )
        header = json.loads(str(stored["header"]))
        if header["format_version"] > FORMAT_VERSION:
            raise InputError(f"{path}: made by a newer release (format {header['format_version']}); upgrade")
        return header, dict(stored)


def stored_examples(examples: tuple[Example, ...]) -> tuple[dict[str, Any], Arrays]:
    """One table of cell numbers and values for each sensor; the header says whose rows are whose."""
    rows = [
        {
            "name": example.name,
            "span": example.span[:2],
            "mistaken": example.mistaken,
            "samples": {sensor: grid.size for sensor, grid in example.grids.items()},
        }
        for example in examples
    ]
    arrays: Arrays = {}
    for sensor, rate_hz in RATES_HZ.items():
        if grids := [example.grids[sensor] for example in examples if sensor in example.grids]:
            cells = np.round(np.concatenate([grid.time_s for grid in grids]) * rate_hz)
            arrays[f"examples.{sensor}.cells"] = cells.astype(np.int32)
            arrays[f"examples.{sensor}.values"] = np.concatenate([grid.values for grid in grids])
    return {"examples": rows}, arrays


def examples_from(header: dict[str, Any], arrays: Arrays) -> tuple[Example, ...]:
    examples, used = [], dict.fromkeys(RATES_HZ, 0)
    for row in header["examples"]:
        grids = {}
        for sensor, size in row["samples"].items():
            rows = slice(used[sensor], used[sensor] + size)
            times_s = arrays[f"examples.{sensor}.cells"][rows] / RATES_HZ[sensor]
            grids[sensor], used[sensor] = (
                Series(times_s, arrays[f"examples.{sensor}.values"][rows]),
                rows.stop,
            )
        examples.append(Example(row["name"], Span(*row["span"]), grids, row["mistaken"]))
    return tuple(examples)


def _recogniser_from(header: dict[str, Any], arrays: Arrays) -> Recogniser:
    members = tuple(
        _part(_MEMBER_KINDS[kind], arrays, f"member.{number}")
        for number, kind in enumerate(header["members"])
    )
    return Recogniser(
        tuple(map(checked_name, header["names"])),
        Trigger(*header["trigger"]) if header["trigger"] else None,
        {view: _part(Templates, arrays, f"templates.{view}", view=view) for view in header["views"]},
        OpticalClassifier(_part(Scaling, arrays, "scaling"), members) if members else None,
        float(header["max_arm_g"]),
        float(header["max_swing"]),
    )


def _arrays_of(part: Templates | Scaling | LinearSvm | Forest, prefix: str) -> Arrays:
    return {f"{prefix}.{name}": value for name, value in vars(part).items() if isinstance(value, np.ndarray)}


def _part(kind: type[Part], arrays: Arrays, prefix: str, **known: Any) -> Part:
    stored: dict[str, Any] = {
        f.name: arrays[f"{prefix}.{f.name}"] for f in fields(kind) if f.name not in known
    }
    return kind(**known, **stored)
