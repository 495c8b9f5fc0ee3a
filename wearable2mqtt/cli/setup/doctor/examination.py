"""The order of the checks of `doctor`."""

import asyncio
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

from wearable2mqtt.cli.client import DaemonClient, NotRunningError
from wearable2mqtt.cli.setup.dialogue import validated
from wearable2mqtt.cli.setup.doctor import connection_checks, machine_checks
from wearable2mqtt.cli.setup.doctor.findings import Finding, Report
from wearable2mqtt.cli.setup.installation import SERVICE, command_line, is_installed
from wearable2mqtt.config.fields import BluetoothAddress
from wearable2mqtt.config.satellites import SatelliteFile
from wearable2mqtt.config.settings import Settings
from wearable2mqtt.daemon.settings.file import is_for_satellite, load_settings
from wearable2mqtt.errors import InputError, Wearable2MqttError
from wearable2mqtt.plugins.bluetooth import BluetoothDeviceSettings
from wearable2mqtt.version import __version__


def print_versions() -> None:
    try:
        system = platform.freedesktop_os_release()["PRETTY_NAME"]
    except OSError:
        system = platform.system()
    print(
        f"wearable2mqtt {__version__}, Python {platform.python_version()}, bleak {version('bleak')}, "
        f"{system} on {platform.machine()}\n"
    )


def examine(config: Path, report: Report) -> None:
    try:
        settings = _load(config)
    except InputError as error:
        fix = f"correct the file, or run `{command_line(config, 'init')}`"
        if "permission" in str(error).lower():
            fix = "run this with sudo"
        report.add([Finding("FAIL", "settings", str(error), fix)])
        report.add(connection_checks.check_adapter(None))
        report.add(machine_checks.check_clock(None))
        report.add(machine_checks.check_disk(config.parent))
        return
    report.hosts.append(settings.mqtt.address.host)
    if isinstance(settings, Settings):
        _examine_hub(config, settings, report)
        return
    report.add([Finding("ok", "settings", "valid, for a satellite")])
    report.add(connection_checks.check_adapter(settings.bluetooth.adapter))
    report.add(machine_checks.check_permissions(config, None))
    report.add(connection_checks.check_broker(settings.mqtt, None))


def _load(config: Path) -> Settings | SatelliteFile:
    if is_for_satellite(config):
        from wearable2mqtt.daemon.features.satellites.process import load_satellite_file

        return load_satellite_file(config, None)
    return load_settings(config)


def _examine_hub(config: Path, settings: Settings, report: Report) -> None:
    counts = f"wearers: {len(settings.wearers)}, rules: {len(settings.rules)}"
    report.add(
        [Finding("ok", "settings", f"valid ({counts}, alert channels: {settings.alerts.channel_count})")]
    )
    try:
        report.add(connection_checks.check_daemon(config, _overview(config)))
    except Wearable2MqttError as error:
        report.add([Finding("FAIL", "daemon", str(error))])
    if _bluetooth_devices(settings) and (settings.satellites.listen or not settings.satellites.enabled):
        report.add(connection_checks.check_own_adapter(settings))
    else:
        report.add([Finding("ok", "Bluetooth", "these settings need no adapter here")])
    report.hosts += [proxy.host for proxy in settings.proxies]
    report.add(connection_checks.check_proxies(settings.proxies))
    report.add(machine_checks.check_permissions(config, settings.data_dir))
    report.add(connection_checks.check_broker(settings.mqtt, settings.home_assistant))
    report.add(connection_checks.check_home_assistant_api(settings.home_assistant))
    report.add(machine_checks.check_clock(settings.timezone))
    report.add(machine_checks.check_disk(settings.data_dir))


def _overview(config: Path) -> Any:
    try:
        return DaemonClient(config).overview()
    except NotRunningError:
        return None


def _bluetooth_devices(settings: Settings) -> list[BluetoothDeviceSettings]:
    devices = (device for wearer in settings.wearers.values() for device in wearer.devices)
    return [device for device in devices if isinstance(device, BluetoothDeviceSettings)]


def try_devices(config: Path, address: str | None, phase_s: float, report: Report) -> None:
    from wearable2mqtt.cli.setup.doctor.trial import Trial
    from wearable2mqtt.cli.setup.doctor.trial_checks import judge

    settings, address = load_settings(config), address and validated(BluetoothAddress, address)
    devices = [device for device in _bluetooth_devices(settings) if address in (None, device.address)]
    if not devices:
        raise InputError(f"{config} names no {'such ' if address else ''}Bluetooth wearable; add it first")
    if _overview(config):
        stop = f"`sudo systemctl stop {SERVICE}`" if is_installed(config) else "Ctrl-C"
        raise Wearable2MqttError(
            f"the running daemon holds the wearable's link. Stop it with {stop}, run this again, and then "
            "start it again: nobody is monitored meanwhile"
        )
    report.add(connection_checks.check_own_adapter(settings))
    if report.failures:
        return
    for device in devices:
        report.add([Finding("note", "device", f"{device.plugin} ({device.placement}), {device.address}")])
        trial = Trial(settings, device)
        asyncio.run(trial.run(phase_s))
        report.add(judge(trial))
