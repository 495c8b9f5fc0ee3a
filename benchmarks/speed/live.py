"""The running daemon: processor time, memory, the delay of a gesture, and a hundred wearers."""

import time
from collections.abc import Iterator

import numpy as np

from benchmarks.speed.crowd import Crowd, Heard, Load, crowd_of
from benchmarks.speed.figures import Figure
from benchmarks.speed.signals import GESTURING, MIXED, RATE_HZ, RESTING, TAUGHT, WALKING

WEARERS = 20
WARM_UP_S = 20
CPU_S = 30
HISTORY_FULL_S = 80
GESTURING_S = 144
CPU_LOADS = {
    "mixed": Load(WEARERS, MIXED),
    "resting": Load(WEARERS, RESTING),
    "walking": Load(WEARERS, WALKING),
    "mixed, two packets a second": Load(WEARERS, MIXED, packets_per_s=2),
    "mixed, one packet a second": Load(WEARERS, MIXED, packets_per_s=1),
    "mixed, with a chest strap too": Load(WEARERS, MIXED, chest_strap=True),
}


def cpu() -> Iterator[Figure]:
    for name, load in CPU_LOADS.items():
        with crowd_of(load) as crowd:
            crowd.send_for(WARM_UP_S)
            percent = _percent_of_a_core(crowd, CPU_S) / WEARERS
        target = None if load.chest_strap else 0.3
        yield Figure(f"each of {WEARERS} wearers, {name}", percent, "% of a core", at_most=target)


def memory() -> Iterator[Figure]:
    peaks_mb, heavy = [], set()
    for count in (1, WEARERS):
        with crowd_of(Load(count, MIXED)) as crowd:
            crowd.send_for(HISTORY_FULL_S)
            peaks_mb.append(crowd.daemon.peak_memory_mb())
            heavy |= {package for package in ("sklearn", "scipy") if crowd.daemon.has_loaded(package)}
    yield Figure("one wearer", peaks_mb[0], "MB", at_most=150)
    yield Figure("each further one", (peaks_mb[1] - peaks_mb[0]) / (WEARERS - 1), "MB", at_most=2)
    yield Figure("of scikit-learn and SciPy, loaded", len(heavy), at_most=0)


def latency() -> Iterator[Figure]:
    with crowd_of(Load(WEARERS, GESTURING)) as crowd:
        crowd.send_for(WARM_UP_S)
        crowd.actions.clear()
        crowd.send_for(GESTURING_S)
    delays_ms = [1000 * _delay_s(crowd, action) for action in crowd.actions]
    rounds = GESTURING_S / sum(duration_s for _, duration_s in GESTURING)
    made = WEARERS * rounds * sum(name in TAUGHT for name, _ in GESTURING)
    yield Figure(f"actions, of {made:.0f} gestures by {WEARERS} wearers", len(delays_ms), at_least=0.9 * made)
    yield Figure("from the completing packet to the action: median", float(np.median(delays_ms)), "ms")
    yield Figure("99 %", float(np.percentile(delays_ms, 99)), "ms", at_most=30)
    yield Figure("most", max(delays_ms), "ms")


def hundred() -> Iterator[Figure]:
    with crowd_of(Load(100, MIXED)) as crowd:
        crowd.send_for(WARM_UP_S)
        lags_ms, percents = [], []
        for _ in range(2):
            crowd.heart_rates.clear()
            percents.append(_percent_of_a_core(crowd, 60))
            lags_ms.append(1000 * np.mean([each.arrived_s - each.decided_s for each in crowd.heart_rates]))
        crowd.listen_until(time.time() + 1)
        wearers = crowd.client.overview()["wearers"].values()
    sent = 2 * RATE_HZ // crowd.load.packets_per_s * sum(map(len, crowd.sent.values()))
    received = sum(wearer["devices"][0]["received_samples"] for wearer in wearers)
    yield Figure(f"samples dropped, of {sent:,}", sent - received, at_most=0)
    yield Figure("from a sample to its heart rate, first minute", float(lags_ms[0]), "ms")
    yield Figure("growth by the second minute", float(lags_ms[1] - lags_ms[0]), "ms", at_most=20)
    yield Figure("all together", float(np.mean(percents)), "% of a core")


def _percent_of_a_core(crowd: Crowd, duration_s: int) -> float:
    before_s: float = crowd.daemon.cpu_s()
    crowd.send_for(duration_s)
    after_s: float = crowd.daemon.cpu_s()
    return 100 * (after_s - before_s) / duration_s


def _delay_s(crowd: Crowd, action: Heard) -> float:
    """Since the sending of the packet that held the newest sample which the decision used.

    The daemon's times for samples can only be late, so that is at most the last packet before the action.
    """
    earlier = [packet for packet in crowd.sent[action.wearer] if packet.sent_s < action.arrived_s]
    holding = (packet for packet in earlier if packet.last_sample_s >= action.decided_s - 0.5 / RATE_HZ)
    return action.arrived_s - next(holding, earlier[-1]).sent_s
