"""`run` and `check`."""

import typer

from wearable2mqtt.cli.arguments import ConfigOption


def run(config: ConfigOption) -> None:
    """Run the daemon. SIGHUP reloads the settings."""
    from wearable2mqtt.daemon import process

    process.run(config)


def check(config: ConfigOption) -> None:
    """Validate the settings without connecting to anything."""
    from wearable2mqtt.cli.progress import warn
    from wearable2mqtt.daemon.settings.advice import doubts
    from wearable2mqtt.daemon.settings.file import examine_files, is_for_satellite, load_settings

    if is_for_satellite(config):
        from wearable2mqtt.daemon.features.satellites.process import load_satellite_file

        print(f"{config} is valid, for a satellite in {load_satellite_file(config, None).satellites.room}.")
        return
    settings = load_settings(config)
    examine_files(settings)
    for doubt in doubts(settings):
        warn(doubt)
    counts = {
        "wearers": len(settings.wearers),
        "devices": sum(len(wearer.devices) for wearer in settings.wearers.values()),
        "rules": len(settings.rules),
        "alert channels": settings.alerts.channel_count,
    }
    print(f"{config} is valid ({', '.join(f'{name}: {count}' for name, count in counts.items())}).")


def register(app: typer.Typer) -> None:
    app.command()(run)
    app.command()(check)
