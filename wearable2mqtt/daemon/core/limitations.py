"""What a wearer's devices rule out, to say so at start-up."""

from collections.abc import Sequence

from wearable2mqtt.algorithms.names import LIMBS
from wearable2mqtt.plugins.device import Capabilities

MOVEMENT_MIN_HZ = 12.0
SCG_MIN_HZ = 50.0


def ruled_out(devices: Sequence[Capabilities]) -> list[str]:
    def accelerometer(min_hz: float = 0.0, at: Sequence[str] | None = None) -> bool:
        return any(
            sensor == "acc" and (at is None or placement in at) and (device.acc_rate_hz or min_hz) >= min_hz
            for device in devices
            for placement, sensor in device.streams
        )

    sensors = {sensor for device in devices for _, sensor in device.streams}
    needs = {
        "sleep (no accelerometer)": accelerometer(),
        "dependable falls, steps and activity (no accelerometer at 12.5 Hz or more)": accelerometer(
            MOVEMENT_MIN_HZ
        ),
        "gestures (no accelerometer at 12.5 Hz or more, or PPG, on the arm or hand)": (
            accelerometer(MOVEMENT_MIN_HZ, LIMBS) or "ppg" in sensors
        ),
        "heart rate in motion (no PPG or heart-rate sensor)": bool(sensors & {"ppg", "hr"}),
        "heart phases and breathing (no chest accelerometer at 50 Hz or more)": accelerometer(
            SCG_MIN_HZ, ["chest"]
        ),
        "buzzing (no motor)": any(device.buzzes for device in devices),
        "the SOS button (no button)": any(device.has_button for device in devices),
        "learning wear thresholds on the charger (not reported; use `wear calibrate`)": any(
            device.reports_charging for device in devices
        ),
        "battery alerts (no battery level)": any(device.reports_battery for device in devices),
    }
    return [feature for feature, possible in needs.items() if not possible]
