"""Train the PPG's two networks: one that scores each rate of a window, and one that says whether to trust it.

The trust network learns from rate networks that have not seen the person, as the shipped one has not.
"""

from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from sklearn.neural_network import MLPClassifier
from sklearn.preprocessing import StandardScaler

from lab import datasets
from lab.accuracy.heart import ppg, quality_errors
from lab.accuracy.labelled import Recording
from lab.datasets import LabelledRecording
from lab.detector_bench import DetectorBench
from training import heart_episodes as episodes
from training.heart_episodes import NO_PULSE, Episode, Random
from wearable2mqtt.algorithms.body import Body
from wearable2mqtt.algorithms.heart.detector import HeartDetector
from wearable2mqtt.algorithms.heart.options import HeartOptions
from wearable2mqtt.algorithms.heart.ppg import tracker
from wearable2mqtt.algorithms.heart.ppg.clues import RateClues
from wearable2mqtt.algorithms.heart.ppg.follower import RateFollower
from wearable2mqtt.algorithms.heart.ppg.spectrum import RATES_BPM, Spectrum
from wearable2mqtt.algorithms.heart.ppg.tracker import PpgModel
from wearable2mqtt.algorithms.network import Network
from wearable2mqtt.algorithms.samples import Series

VARIANTS = {"galaxy_ppg": 50, "wrist_exercise": 12, "bangle_hrm": 8, "verity_rest": 1}
"""Episodes from each recording of the sets that are learnt from."""
FOLDS = 3
RATE_EPISODES, TRUST_EPISODES = 2400, 1500
WRONG_RATES = 6
WRONG_FROM_BPM = 4.5
WRONG_WEIGHT = 1 / 30
RIGHT_BPM = 10.0
RATE_UNITS, TRUST_UNITS = (40, 20), (24,)
RATE_DECAY, TRUST_DECAY = 0.01, 0.1
EPOCHS = 10


class Rows(NamedTuple):
    features: NDArray[np.float32]
    right: NDArray[np.bool_]
    weights: NDArray[np.float32]


def joined(parts: Iterable[Rows]) -> Rows:
    return Rows(*map(np.concatenate, zip(*parts, strict=True)))


def movements(data: Path, cache: Path | None) -> list[Series]:
    """Wrists at work and in sport. Running is scarce in these sets, so it is listed several times."""
    found = []
    for recording in datasets.recordings_for_training(data, "wisdm_watch", "clemson_steps", "nurse_shifts"):
        if acceleration := episodes.gridded(recording, "acc", cache):
            found += [acceleration] * (5 if recording.truth["label"] == "active" else 1)
            for start_s, end_s, task in recording.truth.get("tasks", []):
                time_s, values = acceleration.between(start_s, end_s)
                found += [Series(time_s - start_s, values)] * 4 * (task == "jogging")
    return found


def variants(recordings: list[LabelledRecording], cache: Path | None, rng: Random) -> Iterator[Episode]:
    for recording in recordings:
        whole = episodes.recorded(recording, cache)
        yield from (episodes.varied(whole, rng) for _ in range(VARIANTS[recording.set_name]))


def rate_rows(taught: Iterable[Episode], rng: Random) -> Rows:
    """The true rate of each window and a few wrong ones, the loud ones more often and so at less weight."""
    parts = []
    for episode in taught:
        clues = RateClues()
        for window, bpm in episode.windows():
            spectrum = Spectrum(window)
            table = clues.table(window, spectrum).astype(np.float32)
            if np.isnan(bpm):
                continue
            power = spectrum.power[RATES_BPM.astype(int)]
            chances = ((power / power.max()) ** 0.7 + 0.04) * (np.abs(RATES_BPM - bpm) > WRONG_FROM_BPM)
            chances /= chances.sum()
            wrong = rng.choice(len(chances), WRONG_RATES, p=chances)
            weights = (WRONG_WEIGHT / WRONG_RATES / chances[wrong]).astype(np.float32)
            parts.append(Rows(table[wrong], np.zeros(WRONG_RATES, bool), weights))
            if bpm != NO_PULSE:
                right = np.abs(RATES_BPM - bpm - rng.normal(0, 0.8)).argmin()
                parts.append(Rows(table[[right]], np.ones(1, bool), np.ones(1, np.float32)))
    return joined(parts)


def trust_rows(taught: Iterable[Episode], rates: Network) -> Rows:
    """A reading where there is no pulse is the worst of all, and weighs most."""
    grounds, right, weights = [], [], []
    for episode in taught:
        follower = RateFollower(rates, episode.hint_bpm)
        for window, bpm in episode.windows():
            estimate = follower.update(window)
            if not np.isnan(bpm):
                grounds.append(estimate.grounds)
                right.append(abs(estimate.bpm - bpm) <= RIGHT_BPM)
                weights.append(2 if bpm == NO_PULSE else 1)
    return Rows(np.array(grounds, np.float32), np.array(right), np.array(weights, np.float32))


def fitted(parts: Iterable[Rows], units: tuple[int, ...], decay: float) -> Network:
    rows, scaler = joined(parts), StandardScaler(copy=False)
    features = scaler.fit_transform(rows.features)
    model = MLPClassifier(units, alpha=decay, batch_size=512, learning_rate_init=0.004, random_state=0)
    for _ in range(EPOCHS):
        model.partial_fit(features, rows.right, classes=[False, True], sample_weight=rows.weights)
        model._optimizer.learning_rate_init *= 0.72
    return datasets.exported(model, scaler)


def trained(data: Path, cache: Path | None) -> tuple[PpgModel, dict[str, PpgModel]]:
    """The model to ship, and for each person that it learnt from, one that has not seen them."""
    rng, moves = np.random.default_rng(0), movements(data, cache)
    recordings = datasets.recordings_for_training(data, *VARIANTS)
    folds = [tested for _, tested in datasets.folds_by_person(recordings, FOLDS)]

    def modelled(count: int) -> Iterator[Episode]:
        return (episodes.modelled(moves, rng) for _ in range(count))

    def without_each(made: Rows, real: list[Rows], units: tuple[int, ...], decay: float) -> list[Network]:
        """Each fold left out in turn, and then none."""
        return [fitted([made, *real[:left], *real[left + 1 :]], units, decay) for left in range(FOLDS + 1)]

    real = [rate_rows(variants(fold, cache, rng), rng) for fold in folds]
    rates = without_each(rate_rows(modelled(RATE_EPISODES), rng), real, RATE_UNITS, RATE_DECAY)
    made = joined(trust_rows(modelled(TRUST_EPISODES // len(rates)), network) for network in rates)
    real = [trust_rows(variants(fold, cache, rng), rates[index]) for index, fold in enumerate(folds)]
    models = list(map(PpgModel, rates, without_each(made, real, TRUST_UNITS, TRUST_DECAY)))
    return models[-1], {r.person: models[index] for index, fold in enumerate(folds) for r in fold}


def main() -> None:
    parser = datasets.argument_parser(__doc__)
    parser.add_argument("--out", type=Path, default=Path(tracker.__file__).parent, metavar="DIR")
    options = parser.parse_args()
    shipped, unseen_by = trained(options.data, options.cache)
    arrays = shipped.rates.to_arrays("rates_") | shipped.trust.to_arrays("trust_")
    datasets.save_arrays(options.out / tracker.MODEL_FILE, tracker.MODEL_FORMAT, arrays)

    def detector(body: Body, recording: Recording) -> HeartDetector:
        set_name = Path(str(next(iter(recording.streams.values())))).parts[-3]
        model = unseen_by.get(f"{set_name}/{recording.truth['subject']}", shipped)
        return HeartDetector(body, HeartOptions(), model)

    bench = DetectorBench(options.data, detector)
    for metric, value in chain(ppg(bench), quality_errors(bench)):
        print(f"{metric:44} {value:7.3f}", flush=True)


if __name__ == "__main__":
    main()
