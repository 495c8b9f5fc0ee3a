"""Bluetooth wearables to MQTT and Home Assistant.

`__all__` is what programs and plugins should use; docs/api.md describes it. Each name loads at its first use.
"""

import importlib
from typing import TYPE_CHECKING

from wearable2mqtt.compat import finder
from wearable2mqtt.version import __version__

if TYPE_CHECKING:
    from wearable2mqtt.algorithms.activity.events import Activity
    from wearable2mqtt.algorithms.body import Body
    from wearable2mqtt.algorithms.description import DetectorDescription, EventType
    from wearable2mqtt.algorithms.detector import Detector
    from wearable2mqtt.algorithms.entity import Entity
    from wearable2mqtt.algorithms.events import Event
    from wearable2mqtt.algorithms.falls.events import Fall
    from wearable2mqtt.algorithms.gestures.events import Gesture
    from wearable2mqtt.algorithms.gestures.model import GestureModel
    from wearable2mqtt.algorithms.heart.events import HeartRate, Sensing
    from wearable2mqtt.algorithms.heart.scg.events import HeartPhase, Vitals
    from wearable2mqtt.algorithms.options import PipelineOptions
    from wearable2mqtt.algorithms.pipeline import Pipeline
    from wearable2mqtt.algorithms.samples import Samples
    from wearable2mqtt.algorithms.sleep.events import GotUp, Sleep, SleepSummary
    from wearable2mqtt.algorithms.steps.events import Steps
    from wearable2mqtt.algorithms.wear.events import Motion, Relaxation, Worn
    from wearable2mqtt.daemon.daemon import Daemon
    from wearable2mqtt.daemon.settings.file import load_settings
    from wearable2mqtt.errors import InputError, Wearable2MqttError
    from wearable2mqtt.plugins.action import (
        ActionError,
        ActionPlugin,
        ActionSettings,
        EventPayload,
        NotSentError,
    )
    from wearable2mqtt.plugins.bluetooth import BluetoothPlugin
    from wearable2mqtt.plugins.device import Capabilities, DeviceContext, DevicePlugin, DeviceSettings
    from wearable2mqtt.recordings.playback import detect, play
    from wearable2mqtt.recordings.reader import Recording

__all__ = [
    "ActionError",
    "ActionPlugin",
    "ActionSettings",
    "Activity",
    "BluetoothPlugin",
    "Body",
    "Capabilities",
    "Daemon",
    "Detector",
    "DetectorDescription",
    "DeviceContext",
    "DevicePlugin",
    "DeviceSettings",
    "Entity",
    "Event",
    "EventPayload",
    "EventType",
    "Fall",
    "Gesture",
    "GestureModel",
    "GotUp",
    "HeartPhase",
    "HeartRate",
    "InputError",
    "Motion",
    "NotSentError",
    "Pipeline",
    "PipelineOptions",
    "Recording",
    "Relaxation",
    "Samples",
    "Sensing",
    "Sleep",
    "SleepSummary",
    "Steps",
    "Vitals",
    "Wearable2MqttError",
    "Worn",
    "__version__",
    "detect",
    "load_settings",
    "play",
]

_NAMES_BY_MODULE = {
    "algorithms.activity.events": "Activity",
    "algorithms.body": "Body",
    "algorithms.description": "DetectorDescription EventType",
    "algorithms.detector": "Detector",
    "algorithms.entity": "Entity",
    "algorithms.events": "Event",
    "algorithms.falls.events": "Fall",
    "algorithms.gestures.events": "Gesture",
    "algorithms.gestures.model": "GestureModel",
    "algorithms.heart.events": "HeartRate Sensing",
    "algorithms.heart.scg.events": "HeartPhase Vitals",
    "algorithms.options": "PipelineOptions",
    "algorithms.pipeline": "Pipeline",
    "algorithms.samples": "Samples",
    "algorithms.sleep.events": "GotUp Sleep SleepSummary",
    "algorithms.steps.events": "Steps",
    "algorithms.wear.events": "Motion Relaxation Worn",
    "daemon.daemon": "Daemon",
    "daemon.settings.file": "load_settings",
    "errors": "InputError Wearable2MqttError",
    "plugins.action": "ActionError ActionPlugin ActionSettings EventPayload NotSentError",
    "plugins.bluetooth": "BluetoothPlugin",
    "plugins.device": "Capabilities DeviceContext DevicePlugin DeviceSettings",
    "recordings.playback": "detect play",
    "recordings.reader": "Recording",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _NAMES_BY_MODULE.items():
            if name in names.split():
                return getattr(importlib.import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


finder.install()
