"""`gestures`: teaching through the daemon, and training on recordings."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from wearable2mqtt.algorithms.gestures.options import (
    FINGER_GESTURES,
    LEAST_REPEATS,
    MAX_ORDINARY_STAGE_S,
    MAX_TRY_OUT_S,
    MOST_REPEATS,
    checked_name,
)
from wearable2mqtt.algorithms.gestures.report import ADVISED_EXAMPLES, Report
from wearable2mqtt.cli.arguments import ConfigOption, WearerArgument
from wearable2mqtt.errors import InputError

gestures = typer.Typer(no_args_is_help=True, help="Teach, train and inspect gestures.")


def _run_job(config: Path, wearer: str, command: str, value: object = True) -> None:
    from wearable2mqtt.cli.client import DaemonClient
    from wearable2mqtt.cli.teaching import run_job

    run_job(DaemonClient(config), wearer, command, value)


@gestures.command(epilog=f"Suggested finger gestures, for an optical sensor: {', '.join(FINGER_GESTURES)}.")
def teach(
    config: ConfigOption,
    wearer: WearerArgument,
    names: Annotated[list[str], typer.Argument(metavar="NAME...", help="Gestures to add or to reteach.")],
    examples: Annotated[
        int, typer.Option(min=LEAST_REPEATS, max=MOST_REPEATS, metavar="N", help="Of each gesture.")
    ] = ADVISED_EXAMPLES,
    ordinary: Annotated[
        int, typer.Option(min=0, max=MAX_ORDINARY_STAGE_S, metavar="SECONDS", help="Of ordinary movement.")
    ] = 30,
    try_out: Annotated[
        int, typer.Option(min=0, max=MAX_TRY_OUT_S, metavar="SECONDS", help="To try the gestures afterwards.")
    ] = 20,
    placement: Annotated[str | None, typer.Option(help="wrist, arm or finger.")] = None,
) -> None:
    """Teach gestures through the running daemon. The other gestures stay.

    A good gesture takes one to three seconds, repeats a stroke, and is unlike anything you do by accident.
    """
    durations = {"ordinary_s": ordinary, "try_out_s": try_out}
    _run_job(
        config, wearer, "teach", {"names": names, "examples": examples, "placement": placement, **durations}
    )
    name = json.dumps(checked_name(names[0]), ensure_ascii=False)
    print(f"A rule in the settings can act on it with: when: {{gesture: {name}}}")


@gestures.command("list")
def list_gestures(config: ConfigOption, wearer: WearerArgument) -> None:
    """Show the gestures in use, and how well they validated."""
    from wearable2mqtt.cli.client import DaemonClient
    from wearable2mqtt.cli.teaching import show_report

    listing = DaemonClient(config).command(wearer, "gestures")
    if listing["report"]:
        show_report(Report.from_json(listing["report"]))
    else:
        print("No gesture has been taught.")
    print(f"Built-in gestures in use: {', '.join(listing['builtin']) or 'none'}")


@gestures.command()
def remove(
    config: ConfigOption, wearer: WearerArgument, name: Annotated[str, typer.Argument(metavar="NAME")]
) -> None:
    """Forget a taught gesture."""
    _run_job(config, wearer, "remove_gesture", name)


@gestures.command()
def wrong(config: ConfigOption, wearer: WearerArgument) -> None:
    """Mark the last trigger as wrong, which makes it a counter-example."""
    _run_job(config, wearer, "wrong_gesture")


@gestures.command()
def keep(config: ConfigOption, wearer: WearerArgument) -> None:
    """Use the last lesson's model, although it was set aside as too weak."""
    _run_job(config, wearer, "keep_gestures")


@gestures.command()
def stop(config: ConfigOption, wearer: WearerArgument) -> None:
    """End a lesson that was started elsewhere."""
    from wearable2mqtt.cli.client import DaemonClient

    print(DaemonClient(config).command(wearer, "stop_teaching").get("prompt", "No lesson is under way."))


@gestures.command()
def train(
    recordings: Annotated[
        list[Path], typer.Argument(metavar="RECORDING...", help="Folders with a labels.csv.")
    ],
    out: Annotated[Path, typer.Option(metavar="MODEL", help="The model file to write.")],
) -> None:
    """Learn the gestures that labels.csv marks. What is unlabelled is no gesture."""
    from wearable2mqtt.algorithms.gestures import training
    from wearable2mqtt.algorithms.gestures.examples import Example, cut, ordinary_examples, within_limit
    from wearable2mqtt.algorithms.gestures.movements import Span
    from wearable2mqtt.algorithms.gestures.options import check_size
    from wearable2mqtt.cli.teaching import show_report
    from wearable2mqtt.recordings.labels import read_labelled

    examples: list[Example] = []
    names: set[str] = set()
    placement = None
    for folder in recordings:
        file, labels, found_at, grids = read_labelled(folder, placement)
        if found_at != (placement := placement or found_at):
            raise InputError(
                f"{folder}: recorded at the {found_at}, the others at the {placement}; use one place"
            )
        check_size(len(names := names | {label.name for label in labels}), len(labels))
        for start_s, end_s, name in labels:
            example = cut(grids, name, Span(start_s, end_s))
            if example.inside("acc") is None and example.inside("ppg") is None:
                print(f"{file}: no samples for {name!r} at {start_s:g} s; left out", file=sys.stderr)
            else:
                examples.append(example)
        examples = within_limit(examples + ordinary_examples(grids, labels))
    if missing := sorted(names - {example.name for example in examples}):
        raise InputError(
            f"no label of {missing[0]!r} has samples; labels.csv must use the recording's seconds"
        )
    model = training.train(examples, placement or "wrist")
    model.save(out)
    print(f"Wrote {out}")
    show_report(model.report)


@gestures.command()
def classify(
    model_path: Annotated[Path, typer.Argument(metavar="MODEL")],
    recording: Annotated[Path, typer.Argument(metavar="RECORDING", help="A folder with a labels.csv.")],
    as_json: Annotated[bool, typer.Option("--json", help="One JSON object a line.")] = False,
) -> None:
    """Name the movement in each row of labels.csv, however poor the match."""
    from wearable2mqtt.algorithms.gestures.examples import cut
    from wearable2mqtt.algorithms.gestures.model import GestureModel
    from wearable2mqtt.algorithms.gestures.movements import Span
    from wearable2mqtt.recordings.labels import read_labelled

    model = GestureModel.load(model_path)
    file, labels, _, grids = read_labelled(recording, model.placement)
    verdicts = [model.classify(cut(grids, None, Span(label.start_s, label.end_s))) for label in labels]
    if labels and not any(verdicts):
        sensors = " or ".join(sorted(model.recogniser.sensors - {"gyro"}))
        raise InputError(f"{file}: no row has {sensors} samples, which this model needs")
    for (start_s, end_s, label), verdict in zip(labels, verdicts, strict=True):
        name, confidence = verdict[:2] if verdict else (model.names[0], 0.0)
        if verdict is None:
            print(f"{file}: no samples at {start_s:g} s, so that name is a guess", file=sys.stderr)
        if as_json:
            row = {
                "start": start_s,
                "end": end_s,
                "label": label,
                "name": name,
                "confidence": round(confidence, 3),
            }
            print(json.dumps(row))
        else:
            print(
                f"{start_s:10.2f} to {end_s:.2f} s  {name}  (confidence {confidence:.2f}, labelled {label})"
            )


def register(app: typer.Typer) -> None:
    app.add_typer(gestures, name="gestures")
