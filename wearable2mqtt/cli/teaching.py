"""Showing a lesson's progress and a model's report in the terminal."""

import time

from rich.console import Console
from rich.table import Table

from wearable2mqtt.algorithms.gestures.report import Report
from wearable2mqtt.cli.client import DaemonClient
from wearable2mqtt.errors import Wearable2MqttError

POLL_S = 0.1
LONG_COUNT_STEP_S = 10


def _console() -> Console:
    """Gesture names are text, whatever brackets or colons they hold."""
    return Console(markup=False, emoji=False, highlight=False)


def show_report(report: Report) -> None:
    console = _console()
    console.print(f"Sensors: {report.method}")
    if len(report.tried) > 1:
        tried = "; ".join(f"{way} {merit:.2f}" for way, merit in report.tried.items())
        console.print(f"Tried (1.00 is faultless): {tried}")
    table = Table("Gesture", "Examples", "Told apart", "Recognised")
    for score in report.gestures:
        table.add_row(score.name, str(score.examples), f"{score.accuracy:.0%}", f"{score.recall:.0%}")
    console.print(table)
    console.print(
        f"Ordinary movements taken for gestures: {report.false_triggers} of {report.counter_examples}"
    )
    for warning in report.warnings:
        console.print(f"Warning: {warning}", style="yellow", soft_wrap=True)


def run_job(client: DaemonClient, wearer: str, command: str, value: object = True) -> None:
    """Start a lesson or a retraining, and show it to its end. Ctrl-C stops a lesson."""
    progress = client.command(wearer, command, value)
    console, shown, last_note, reported = _console(), (None, None), 0, False
    while True:
        try:
            for note in progress["notes"]:
                if note["number"] > last_note:
                    last_note = note["number"]
                    console.print(
                        f"  {note['text']}", style="green" if note["good"] else "red", soft_wrap=True
                    )
            if progress["report"] and not reported:
                reported = True
                show_report(Report.from_json(progress["report"]))
            stage, prompt, left_s = progress["stage"], progress["prompt"], progress["seconds_left"]
            if stage in ("failed", "cancelled"):
                raise Wearable2MqttError(prompt)
            if prompt != shown[0]:
                console.print(prompt, style="bold reverse" if stage == "go" else None, soft_wrap=True)
            if left_s and (prompt, left_s) != shown and (left_s <= 3 or left_s % LONG_COUNT_STEP_S == 0):
                console.print(f"  {left_s}")
            shown = prompt, left_s
            if stage == "done":
                return
            time.sleep(POLL_S)
            progress = client.command(wearer, "teaching")
        except KeyboardInterrupt:
            progress = client.command(wearer, "stop_teaching")
            if progress["prompt"] == "Training.":
                console.print("Training goes on in the daemon.")
                return
