"""`falls`: what the detector has learnt of a wearer, and the recordings that are kept of suspicions."""

import typer

from wearable2mqtt.cli.arguments import ConfigOption, WearerArgument

SOURCES = {"walked_off": "walked off", "cancelled": "cancelled", "false_alarm": "answered as a false alarm"}


def show(config: ConfigOption, wearer: WearerArgument) -> None:
    """Show the movements that were learnt as harmless, and the kept recordings."""
    from wearable2mqtt.cli.client import DaemonClient
    from wearable2mqtt.daemon.storage.fall_recordings import recordings_of

    client = DaemonClient(config)
    learnt = client.command(wearer, "fall_lessons")
    print(f"Movements learnt as harmless: {len(learnt['lessons'])}, of at most {learnt['most']}")
    for lesson in learnt["lessons"]:
        print(
            f"  {lesson['time'][:16].replace('T', ' ')}  {lesson['placement']:7} {SOURCES[lesson['source']]}"
        )
    recordings = recordings_of(client.data_dir, wearer)
    print(f"Kept recordings: {len(recordings)}", *recordings, sep="\n  ")


def reset(config: ConfigOption, wearer: WearerArgument) -> None:
    """Forget the movements that were learnt as harmless."""
    from wearable2mqtt.cli.client import DaemonClient

    DaemonClient(config).command(wearer, "reset_fall_lessons")
    print("Forgotten. Every impact is judged as on the first day.")


def keep(config: ConfigOption, wearer: WearerArgument) -> None:
    """Keep the last minute as a recording, after a fall that was missed."""
    from wearable2mqtt.cli.client import DaemonClient
    from wearable2mqtt.daemon.storage.fall_recordings import FALLS_FOLDER

    client = DaemonClient(config)
    name = client.command(wearer, "keep_fall_recording")
    print(f"Kept in {client.data_dir / FALLS_FOLDER / wearer / name}")


def register(app: typer.Typer) -> None:
    group = typer.Typer(
        help="Show or reset what fall detection has learnt; keep a missed fall.", no_args_is_help=True
    )
    for command in (show, reset, keep):
        group.command()(command)
    app.add_typer(group, name="falls")
