"""Why a fall could not be seen just now, in words for a caregiver."""

from typing import Literal, NamedTuple

from wearable2mqtt.daemon.core.device_host import DeviceHost
from wearable2mqtt.daemon.core.wearer import Wearer
from wearable2mqtt.daemon.features.watched.coverage import LEAD_IN_S, LEAST_RATE_HZ, Coverage

Blame = Literal["off", "silence", "outage", "fault"]
"""The band is off or charging; it is not heard; the daemon or its broker is away; or what comes is no use."""


class Cause(NamedTuple):
    blame: Blame
    words: str


OFF = Cause("off", "the wearable was off or charging")
NOT_RUNNING = Cause("outage", "the daemon was not running")
LOST_ON_THE_WAY = Cause("silence", "samples were lost on their way")
NO_BROKER = Cause("outage", "the MQTT broker, which carries the samples, could not be reached")
PATCHY = Cause("fault", "the samples come with holes in them")


def why_unheard(device: DeviceHost) -> Cause | None:
    """What is known to keep a device's samples away. None leaves it to range, battery and switch."""
    hub, link = device.wearer.hub, device.broker.link
    streams = device.wearer.body.all_streams
    if link and not link.connected:
        return NO_BROKER
    if problem := device.status.get("problem"):
        return Cause("silence", problem)
    if any(streams[key].stuck for key in device.capabilities.streams):
        return Cause("fault", f"the {device.label} device's sensor is stuck at one value; restart it")
    if hub.load.shedding:
        return Cause("fault", "the processor cannot keep up")
    if device.online and device.senses_movement and device.heard_s - device.reception.heard_to_s > 60:
        return Cause("silence", f"the {device.label} device sends other data, but no acceleration")
    return None


def cause_now(wearer: Wearer, coverage: Coverage) -> Cause | None:
    """None while a fall could be seen."""
    overdue_s, devices = (
        wearer.timeline.now_s() - wearer.latency_s,
        [d for d in wearer.devices if d.senses_movement],
    )
    if "falls" in wearer.failing_detectors():
        return Cause("fault", "the fall detector is failing")
    if (link := wearer.hub.links.of_wearers.get(wearer.id)) and not link.connected and link.fault:
        return NO_BROKER
    run = coverage.runs[-1] if coverage.runs else None
    if run and run.end_s > overdue_s:
        return None if run.end_s - run.start_s > LEAD_IN_S else PATCHY
    if wearer.body.worn is False or any(device.status.get("charging") for device in devices):
        return OFF
    for device in sorted(devices, key=lambda device: device.settings.optional):
        if cause := why_unheard(device):
            return cause
        source = coverage.sources.get(device.settings.placement)
        if source and source.head_s > overdue_s - device.reception.patience_s:
            if source.wrongly_scaled:
                reads = (
                    f"the {device.label} device reads about {float(f'{source.size_g:.1g}'):g} g instead of 1"
                )
                return Cause("fault", f"{reads}, so its unit is wrong, or it leaves gravity out")
            if 0 < source.rate_hz < LEAST_RATE_HZ:
                rate = f"{source.rate_hz:.2g} samples a second, and a fall needs {LEAST_RATE_HZ:g}"
                return Cause("fault", f"the {device.label} device's rate is too low: {rate}")
    return Cause("silence", "nothing came from the wearable")
