"""A night in words."""

from wearable2mqtt.algorithms.sleep.events import SleepSummary

WORTH_MENTIONING_MIN = 10


def duration(minutes: float) -> str:
    hours, rest = divmod(round(minutes), 60)
    return f"{hours} h {rest:02} min" if hours else f"{rest} min"


def message(summary: SleepSummary) -> str:
    """A few short sentences, fit for a phone."""
    if not summary.periods:
        return "No sleep was found."
    verb = "Napped for" if summary.nap else "Slept at least" if summary.cut_short else "Slept"
    sentences = [f"{verb} {duration(summary.total_sleep_min)}."]
    if summary.cut_short:
        sentences.append("The data ended during sleep, so the waking is unknown.")
    elif summary.unmonitored_min >= WORTH_MENTIONING_MIN:
        sentences.append(f"No data for {duration(summary.unmonitored_min)}.")
    if summary.awakenings:
        times = {1: "once", 2: "twice"}.get(summary.awakenings, f"{summary.awakenings} times")
        sentences.append(f"Woke {times}, for {duration(summary.wake_after_onset_min)} in all.")
    if (stage_min := summary.stage_min) and not summary.nap:
        sentences.append(f"Roughly {duration(stage_min['deep'])} deep and {duration(stage_min['rem'])} REM.")
    if summary.resting_heart_rate:
        sentences.append(f"Resting pulse {summary.resting_heart_rate:.0f}.")
    return " ".join(sentences)
