"""`run` and `check`."""

import typer

from wearable2mqtt.cli.arguments import ConfigOption


def run(config: ConfigOption) -> None:
    """Run the daemon. SIGHUP reloads the rules."""
    from wearable2mqtt.daemon import process

    process.run(config)


def check(config: ConfigOption) -> None:
    """Validate the settings without connecting to anything."""
    from wearable2mqtt.daemon.settings_file import load_settings

    settings = load_settings(config)
    for wearer in settings.wearers.values():
        if wearer.gestures:
            from wearable2mqtt.algorithms.gestures.model import GestureModel

            GestureModel.load(wearer.gestures)
    if settings.mqtt.ca_file or settings.mqtt.cert_file:
        from wearable2mqtt.daemon.mqtt.link import tls_context

        tls_context(settings.mqtt)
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
