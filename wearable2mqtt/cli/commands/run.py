"""`run` and `check`."""

import typer

from wearable2mqtt.cli.arguments import ConfigOption


def run(config: ConfigOption) -> None:
    """Run the daemon. SIGHUP reloads the rules."""
    from wearable2mqtt.daemon import process

    process.run(config)


def check(config: ConfigOption) -> None:
    """Validate the settings without connecting to anything."""
    from wearable2mqtt.daemon.settings_file import examine_files, load_settings

    settings = load_settings(config)
    examine_files(settings)
    counts = {
        "wearers": len(settings.wearers),
        "devices": sum(len(wearer.devices) for wearer in settings.wearers.values()),
        "rules": len(settings.rules),
        "alert channels": len(settings.alerts.notify)
        + sum(len(step.notify) for step in settings.alerts.escalate),
    }
    print(f"{config} is valid ({', '.join(f'{name}: {count}' for name, count in counts.items())}).")


def register(app: typer.Typer) -> None:
    app.command()(run)
    app.command()(check)
