"""What the training scripts share: labelled recordings, folds by person, and storing a fitted model."""

import argparse
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from wearable2mqtt.algorithms.network import Arrays, Network
from wearable2mqtt.algorithms.samples import Floats

DEFAULT_DATA = Path(__file__).resolve().parents[2] / "shared" / "recordings"
TEST_ONLY_SETS = frozenset({"spcup2015", "bami1", "scg_autotempmatch", "uci_hapt"})
"""Their terms rule out shipping a model trained on them."""


@dataclass(frozen=True, eq=False)
class LabelledRecording:
    folder: Path
    truth: dict[str, Any]

    @property
    def set_name(self) -> str:
        return self.folder.parent.name

    @property
    def person(self) -> str:
        """Unique across sets."""
        return f"{self.set_name}/{self.truth['subject']}"

    @property
    def streams(self) -> list[str]:
        """Names such as `wrist.acc`."""
        return sorted(file.name.removesuffix(".csv.gz") for file in self.folder.glob("*.*.csv.gz"))

    def table(self, stream: str, cache: Path | None = None) -> Floats:
        """Rows of time and values. With `cache`, the text is parsed only once."""
        if cache is None:
            return np.loadtxt(self.folder / f"{stream}.csv.gz", delimiter=",", skiprows=1, ndmin=2)
        parsed = cache / self.set_name / f"{self.folder.name}.{stream}.npy"
        if not parsed.exists():
            parsed.parent.mkdir(parents=True, exist_ok=True)
            unfinished = parsed.with_suffix(".part.npy")
            np.save(unfinished, self.table(stream))
            unfinished.replace(parsed)
        table: Floats = np.load(parsed)
        return table


def data_parser(description: str | None, prog: str | None = None) -> argparse.ArgumentParser:
    """With `--data`; a script adds its own options."""
    parser = argparse.ArgumentParser(prog, description=description)
    parser.add_argument("--data", type=Path, default=DEFAULT_DATA, metavar="DIR", help="the labelled sets")
    return parser


def argument_parser(description: str | None) -> argparse.ArgumentParser:
    """With `--cache` as well."""
    parser = data_parser(description)
    parser.add_argument("--cache", type=Path, metavar="DIR", help="keep parsed recordings here between runs")
    return parser


def recordings_for_testing(data: Path, *set_names: str) -> list[LabelledRecording]:
    recordings = []
    for name in set_names:
        truths = sorted((data / name).glob("*/truth.json"))
        if not truths:
            raise SystemExit(f"no labelled recordings in {data / name}; name their folder with --data")
        recordings += [LabelledRecording(path.parent, json.loads(path.read_bytes())) for path in truths]
    return recordings


def recordings_for_training(data: Path, *set_names: str) -> list[LabelledRecording]:
    if refused := sorted(TEST_ONLY_SETS.intersection(set_names)):
        raise SystemExit(f"the terms of {', '.join(refused)} rule out training a shipped model")
    return recordings_for_testing(data, *set_names)


def fold_of_person(recordings: Iterable[LabelledRecording], folds: int) -> dict[str, int]:
    """People are dealt out in turn, set after set, so that each fold has its share of each set."""
    people = sorted({recording.person for recording in recordings})
    return {person: index % folds for index, person in enumerate(people)}


def folds_by_person(
    recordings: Sequence[LabelledRecording], folds: int
) -> Iterator[tuple[list[LabelledRecording], list[LabelledRecording]]]:
    """Recordings to train on and to test on; nobody is in both, and each is tested once."""
    fold_of = fold_of_person(recordings, folds)
    tested = defaultdict(list)
    for recording in recordings:
        tested[fold_of[recording.person]].append(recording)
    for fold in sorted(tested):
        yield [recording for recording in recordings if fold_of[recording.person] != fold], tested[fold]


def exported(model: Any, scaler: Any = None) -> Network:
    """A fitted scikit-learn linear model or ReLU perceptron, alone or piped after a StandardScaler."""
    if hasattr(model, "steps"):
        scaler, model = (step for _, step in model.steps)
    if hasattr(model, "coefs_"):
        if model.activation != "relu":
            raise ValueError(f"only ReLU networks can be stored, not {model.activation}")
        layers = tuple(zip(model.coefs_, model.intercepts_, strict=True))
    else:
        layers = ((np.atleast_2d(model.coef_).T, np.atleast_1d(model.intercept_)),)
    inputs = len(layers[0][0])
    mean = scaler.mean_ if scaler is not None and scaler.with_mean else np.zeros(inputs)
    scale = scaler.scale_ if scaler is not None and scaler.with_std else np.ones(inputs)
    # Through the stored precision, so that what is cross-validated is what ships.
    return Network.from_arrays(Network(mean, scale, layers).to_arrays())


def save_arrays(path: Path, format_version: int, arrays: Arrays) -> None:
    """Write a file for `shipped_arrays` and `shipped_network`."""
    stored: dict[str, Any] = {"format_version": np.array(format_version), **arrays}
    np.savez_compressed(path, **stored)
