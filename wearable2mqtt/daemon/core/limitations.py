"""What a wearer's devices can do, and what they rule out."""

from collections.abc import Sequence

from wearable2mqtt.algorithms.entity import Ability
from wearable2mqtt.algorithms.names import LIMBS, SENSORS
from wearable2mqtt.plugins.device import Capabilities

MOVEMENT_MIN_HZ = 12.0
SCG_MIN_HZ = 50.0

_LOST_WITHOUT: dict[Ability, str] = {
    "acc": "sleep (no accelerometer)",
    "movement": "dependable falls, steps and activity (no accelerometer at 12.5 Hz or more)",
    "gestures": "gestures (no accelerometer at 12.5 Hz or more, or PPG, on the arm or hand)",
    "optical_or_strap": "heart rate in motion (no PPG or heart-rate sensor)",
    "chest": "heart phases and breathing (no chest accelerometer at 50 Hz or more)",
    "buzz": "buzzing (no motor)",
    "button": "the SOS button (no button)",
    "charging": "learning wear thresholds on the charger (not reported; use `wear calibrate`)",
    "battery": "battery alerts (no battery level)",
}


def abilities(devices: Sequence[Capabilities], *, at_most: bool = False) -> set[Ability]:
    """With `at_most`, a device that may send further sensors counts as sending them all."""
    streams = [
        (placement, sensor, device.acc_rate_hz)
        for device in devices
        for placement, declared in device.streams
        for sensor in (SENSORS if at_most and device.may_send_more else (declared,))
    ]

    def accelerometer(min_hz: float = 0.0, at: Sequence[str] | None = None) -> bool:
        return any(
            sensor == "acc" and (at is None or placement in at) and (rate_hz or min_hz) >= min_hz
            for placement, sensor, rate_hz in streams
        )

    sensors, chest = {sensor for _, sensor, _ in streams}, accelerometer(SCG_MIN_HZ, ["chest"])
    able: dict[Ability, bool] = {
        "acc": accelerometer(),
        "movement": accelerometer(MOVEMENT_MIN_HZ),
        "gestures": accelerometer(MOVEMENT_MIN_HZ, LIMBS) or "ppg" in sensors,
        "optical_or_strap": bool(sensors & {"ppg", "hr"}),
        "chest": chest,
        "pulse": chest or bool(sensors & {"ppg", "hr", "rr"}),
        "ppg": "ppg" in sensors,
        "buzz": any(device.buzzes for device in devices),
        "button": any(device.has_button for device in devices),
        "charging": any(device.reports_charging for device in devices),
        "battery": any(device.reports_battery for device in devices),
    }
    return {ability for ability, has in able.items() if has}


def ruled_out(devices: Sequence[Capabilities]) -> list[str]:
    able = abilities(devices)
    return [feature for ability, feature in _LOST_WITHOUT.items() if ability not in able]
