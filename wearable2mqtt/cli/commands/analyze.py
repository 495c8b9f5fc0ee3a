"""`analyze`: recordings through the daemon's pipeline."""

import json
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wearable2mqtt.algorithms.names import PLACEMENTS, Placement
from wearable2mqtt.cli.choices import PlacementOption, one_of
from wearable2mqtt.cli.progress import progress_bar, warn

if TYPE_CHECKING:
    from wearable2mqtt.algorithms.pipeline import Pipeline


def analyze(
    recordings: Annotated[
        list[str], typer.Argument(metavar="RECORDING", help="Recording folders, or other programs' files.")
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print every event, one a line.")] = False,
    gestures: Annotated[Path | None, typer.Option(metavar="MODEL", help="A trained gesture model.")] = None,
    choices: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A detector setting, such as sleep.scorer=sadeh."),
    ] = None,
    placement: PlacementOption = "wrist",
) -> None:
    """Run recordings through the pipeline and show what it finds."""
    from wearable2mqtt.algorithms.gestures.model import GestureModel
    from wearable2mqtt.algorithms.pipeline import Pipeline
    from wearable2mqtt.plugins.time_limit import time_limit

    options = None
    if choices:
        from wearable2mqtt.config.loading import detector_settings

        options = detector_settings(choices).pipeline_options()
    model = GestureModel.load(gestures) if gestures else None
    where = one_of(PLACEMENTS, placement, "--placement")
    try:
        for path in recordings:
            pipeline = Pipeline(options, time_limit=time_limit)
            pipeline.gestures.use(model)
            _analyze_one(path, where, pipeline, as_json)
            for name, reason in pipeline.switched_off.items():
                warn(f"{path}: the {name} detector was switched off: {reason}")
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough. Python would flush once more on leaving.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _analyze_one(path: str, placement: Placement, pipeline: "Pipeline", as_json: bool) -> None:
    from wearable2mqtt.cli.summary import Summary
    from wearable2mqtt.recordings.playback import play
    from wearable2mqtt.recordings.reader import Recording

    with progress_bar(path, printing=as_json) as progress:
        recording = Recording(Path(path), placement=placement, progress=progress, warn=warn)
        start_s = min(feed.first_s for feed in recording.streams.values())
        summary = Summary(start_s, has_acceleration=any(sensor == "acc" for _, sensor in recording.streams))
        for event in play(recording, pipeline):
            if as_json:
                print(json.dumps({"recording": path, **event.payload()}))
            else:
                summary.add(event)
    if not as_json:
        print(
            f"{path} ({', '.join(map('.'.join, recording.streams))})",
            *summary.lines(pipeline.body.now_s),
            sep="\n",
        )


def register(app: typer.Typer) -> None:
    app.command()(analyze)
