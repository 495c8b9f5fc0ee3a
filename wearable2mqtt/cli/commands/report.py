"""`report`: a stored night or a recording as an HTML page, and nights as CSV."""

import sys
from datetime import datetime, tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple
from zoneinfo import ZoneInfo

import typer

from wearable2mqtt.cli.arguments import ConfigOption
from wearable2mqtt.errors import InputError

if TYPE_CHECKING:
    from wearable2mqtt.daemon.storage.night_record import Night


class Selection(NamedTuple):
    title: str
    nights: "list[Night]"
    """The oldest first."""
    zone: tzinfo | None = None


def report(
    config: ConfigOption,
    recording: Annotated[
        Path | None, typer.Argument(help="A recording. Without one, the daemon's stored nights are used.")
    ] = None,
    wearer: Annotated[str | None, typer.Option(metavar="ID", help="Whose stored nights.")] = None,
    date: Annotated[
        datetime | None,
        typer.Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="The day on which the night ended."),
    ] = None,
    as_csv: Annotated[bool, typer.Option("--csv", help="A row for each night instead of a page.")] = False,
    out: Annotated[
        Path | None,
        typer.Option(
            "--out",
            "-o",
            metavar="FILE",
            show_default="sleep.html or sleep.csv",
            help="- is standard output.",
        ),
    ] = None,
    choices: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="For a recording, such as sleep.scorer=sadeh."),
    ] = None,
    only_trends: Annotated[
        bool, typer.Option("--trends", help="Only the means of each week and month.")
    ] = False,
) -> None:
    """Write last night and the trends, or a recording, as one HTML page; or every night as CSV."""
    from wearable2mqtt.daemon.report.export import nights_csv, trends_csv
    from wearable2mqtt.daemon.report.page import render_page
    from wearable2mqtt.daemon.report.trends import trends

    as_csv = as_csv or (out is not None and out.suffix.lower() == ".csv")
    if recording and wearer:
        raise InputError("give a recording or --wearer, not both")
    if choices and not recording:
        raise InputError("--set is for a recording; stored nights are already scored")
    if recording and out and out.resolve() == recording.resolve():
        raise InputError(f"{out} is the recording itself; choose another --out")
    if only_trends and date:
        raise InputError("give --trends or --date, not both")
    everyone = as_csv and not only_trends
    title, nights, zone = _recorded(recording, choices) if recording else _stored(config, wearer, everyone)
    means = trends(nights, zone)
    if only_trends and not means["weeks"]:
        raise InputError("there are no trends yet; they need a finished night with a date")
    if date:
        nights = _on_day(nights, date.date().isoformat(), zone)
    elif not (recording or as_csv):
        nights = [night for night in nights if not night.nap][-1:] or nights[-1:]
    if as_csv:
        text = trends_csv(nights[0].wearer, means) if only_trends else nights_csv(nights, zone)
    elif only_trends:
        text = render_page(title, [], zone, means)
    else:
        text = render_page(title, nights, zone, means if sum(w.nights for w in means["weeks"]) > 1 else None)
    _write(out or Path("sleep.csv" if as_csv else "sleep.html"), text.encode(errors="replace"))


def _recorded(path: Path, choices: list[str] | None) -> Selection:
    from wearable2mqtt.algorithms.pipeline import Pipeline
    from wearable2mqtt.algorithms.sleep.events import SleepSummary
    from wearable2mqtt.cli.progress import progress_bar, warn
    from wearable2mqtt.config.loading import detector_settings
    from wearable2mqtt.daemon.storage.night_record import Night
    from wearable2mqtt.recordings.playback import play
    from wearable2mqtt.recordings.reader import Recording

    name, nights = path.resolve().name, dict[float, Night]()
    pipeline = Pipeline(detector_settings(choices).pipeline_options() if choices else None)
    with progress_bar(name) as progress:
        for event in play(Recording(path, progress=progress, warn=warn), pipeline):
            if isinstance(event, SleepSummary) and event.in_bed is not None:
                # A night that went on after its first summary replaces that one.
                nights = {key: night for key, night in nights.items() if night.woke_s <= event.in_bed + 1}
                nights[event.in_bed] = Night.of(event, name, event.in_bed)
    if not nights:
        raise InputError(f"{path} is too short to report on; sleep is scored in half minutes")
    return Selection(name, [*nights.values()])


def _stored(config: Path, wearer: str | None, everyone: bool) -> Selection:
    from wearable2mqtt.config.fields import suggestion
    from wearable2mqtt.daemon.settings.file import load_settings
    from wearable2mqtt.daemon.storage.database import read_history
    from wearable2mqtt.daemon.storage.night_record import COLLECTION, Night

    settings = load_settings(config)
    if wearer is None and not everyone:
        if len(settings.wearers) > 1:
            raise InputError(f"say whose night with --wearer: {', '.join(settings.wearers)}")
        wearer = next(iter(settings.wearers), None)
    if wearer is not None and wearer not in settings.wearers:
        raise InputError(f"there is no wearer {wearer!r}; {suggestion(wearer, settings.wearers)}")
    documents = read_history(settings.data_dir, COLLECTION, wearer)
    if not documents:
        raise InputError(f"no night is stored in {settings.data_dir} yet; that happens on waking")
    return Selection(
        settings.wearers[wearer].name or wearer if wearer else "",
        [Night.from_document(document) for document in reversed(documents)],
        ZoneInfo(settings.timezone) if settings.timezone else None,
    )


def _on_day(nights: "list[Night]", day: str, zone: tzinfo | None) -> "list[Night]":
    if chosen := [night for night in nights if night.date(zone) == day]:
        return chosen
    first, last = nights[0].date(zone), nights[-1].date(zone)
    known = f"the nights run from {first} to {last}" if first else "this recording's times have no date"
    raise InputError(f"no night ended on {day}; {known}")


def _write(path: Path, content: bytes) -> None:
    if str(path) == "-":
        sys.stdout.buffer.write(content)
        return
    try:
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f"{path} cannot be written ({error.strerror}); choose another --out") from None
    print(f"Wrote {path}")


def register(app: typer.Typer) -> None:
    app.command()(report)
