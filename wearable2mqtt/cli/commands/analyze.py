"""`analyze`: recordings through the daemon's pipeline."""

import json
from pathlib import Path
from typing import Annotated

import typer


def analyze(
    recordings: Annotated[list[str], typer.Argument(metavar="RECORDING...", help="Recording folders.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print every event, one a line.")] = False,
    gestures: Annotated[Path | None, typer.Option(metavar="MODEL", help="A trained gesture model.")] = None,
    choices: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A detector setting, such as sleep.scorer=sadeh."),
    ] = None,
) -> None:
    """Run recordings through the pipeline and show what it finds."""
    from wearable2mqtt.algorithms.gestures.model import GestureModel
    from wearable2mqtt.algorithms.pipeline import Pipeline
    from wearable2mqtt.config.loading import detector_settings
    from wearable2mqtt.recordings.playback import play
    from wearable2mqtt.recordings.reader import Recording

    options = detector_settings(choices).pipeline_options() if choices else None
    model = GestureModel.load(gestures) if gestures else None
    for path in recordings:
        pipeline = Pipeline(options)
        pipeline.gestures.use(model)
        for event in play(Recording(Path(path)), pipeline):
            print(json.dumps({"recording": path, **event.payload()}))


def register(app: typer.Typer) -> None:
    app.command()(analyze)
