"""The whole settings file."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

from pydantic import Field, field_validator, model_validator

from wearable2mqtt.algorithms.activity.options import ActivityOptions
from wearable2mqtt.algorithms.falls.options import FallOptions
from wearable2mqtt.algorithms.gestures.options import GestureOptions
from wearable2mqtt.algorithms.heart.options import HeartOptions
from wearable2mqtt.algorithms.options import PipelineOptions
from wearable2mqtt.algorithms.sleep.options import SleepOptions
from wearable2mqtt.algorithms.steps.options import StepOptions
from wearable2mqtt.algorithms.wear.options import WearOptions
from wearable2mqtt.config.alerts import AlertKinds, AlertSettings
from wearable2mqtt.config.connections import (
    BluetoothSettings,
    HomeAssistantSettings,
    MqttSettings,
    WebSettings,
)
from wearable2mqtt.config.contacts import PresenceSettings
from wearable2mqtt.config.detectors import DetectorEntries
from wearable2mqtt.config.fields import (
    ExistingFile,
    GestureName,
    Identifier,
    LocalPath,
    Seconds,
    Section,
    SettingError,
)
from wearable2mqtt.config.plugins import DeviceEntry
from wearable2mqtt.config.proxies import ProxySettings
from wearable2mqtt.config.rules import ArmingSettings, RuleSettings
from wearable2mqtt.config.satellites import SatelliteSettings
from wearable2mqtt.config.schedule import Period, Schedule

GESTURES_FOLDER = "gestures"
MOST_PROXIES = 100
RESERVED_IDS = ("bridge", "satellite")


class DetectorSettings(Section):
    age: float | None = Field(default=None, ge=0, le=130)
    wear: WearOptions = Field(default_factory=WearOptions)
    sleep: SleepOptions = Field(default_factory=SleepOptions)
    heart: HeartOptions = Field(default_factory=HeartOptions)
    spotting: GestureOptions = Field(default_factory=GestureOptions)
    falls: FallOptions = Field(default_factory=FallOptions)
    steps: StepOptions = Field(default_factory=StepOptions)
    activity: ActivityOptions = Field(default_factory=ActivityOptions)
    detectors: DetectorEntries = Field(default_factory=dict)

    def pipeline_options(self) -> PipelineOptions:
        return PipelineOptions(
            age_years=self.age,
            wear=self.wear,
            sleep=self.sleep,
            heart=self.heart,
            gestures=self.spotting,
            falls=self.falls,
            steps=self.steps,
            activity=self.activity,
            detectors=self.detectors,
        )


class WearerSettings(DetectorSettings):
    name: str | None = Field(default=None, min_length=1, max_length=100)
    devices: tuple[DeviceEntry, ...] = Field(min_length=1)
    gestures: ExistingFile | None = None
    arming: ArmingSettings | None = None
    sos_gesture: GestureName | None = None
    cancel_gesture: GestureName | None = None
    button: Literal["cancel_or_sos", "sos"] = "cancel_or_sos"
    alerts: AlertKinds = Field(default_factory=AlertKinds)
    address: str | None = Field(default=None, max_length=200)
    phone: str | None = Field(default=None, max_length=40)
    note: str | None = Field(default=None, max_length=300)
    presence: PresenceSettings | None = None
    night_hours: Schedule = (Period(21 * 60, 6 * 60),)

    def pipeline_options(self) -> PipelineOptions:
        spotting = replace(self.spotting, armed_only=self.arming is not None)
        return replace(super().pipeline_options(), gestures=spotting)


def _default_data_dir() -> Path:
    return Path(os.environ.get("STATE_DIRECTORY", "data"))


class Settings(Section):
    data_dir: LocalPath = Field(default_factory=_default_data_dir, validate_default=True)
    timezone: str | None = None
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    keep_history: Seconds = Field(default=400 * 86400.0, ge=86400)
    mqtt: MqttSettings = Field(default_factory=MqttSettings)
    home_assistant: HomeAssistantSettings = Field(default_factory=HomeAssistantSettings)
    bluetooth: BluetoothSettings = Field(default_factory=BluetoothSettings)
    proxies: tuple[ProxySettings, ...] = Field(default=(), max_length=MOST_PROXIES)
    web: WebSettings = Field(default_factory=WebSettings)
    satellites: SatelliteSettings = Field(default_factory=SatelliteSettings)
    wearers: dict[Identifier, WearerSettings] = Field(default_factory=dict)
    rules: tuple[RuleSettings, ...] = ()
    alerts: AlertSettings = Field(default_factory=AlertSettings)

    @field_validator("timezone")
    @classmethod
    def _is_timezone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            for known in available_timezones():
                if known.lower() == name.lower().replace(" ", "_"):
                    return known
            raise ValueError(f"unknown time zone {name!r}; write it like Europe/Lisbon") from None
        return name

    @model_validator(mode="after")
    def _references_hold(self) -> Self:
        for wearer_id in set(self.wearers) & set(RESERVED_IDS):
            raise SettingError("this id is the daemon's own topic; choose another", "wearers", wearer_id)
        for index, rule in enumerate(self.rules):
            rule.check_references(self.wearers, self.rules, "rules", index)
        self.alerts.check_wearers(self.wearers)
        return self

    @model_validator(mode="after")
    def _devices_are_distinct(self) -> Self:
        addresses = set()
        for wearer_id, wearer in self.wearers.items():
            for index, device in enumerate(wearer.devices):
                if (address := getattr(device, "address", None)) and address in addresses:
                    message = "this device is listed twice; keep one entry"
                    raise SettingError(message, "wearers", wearer_id, "devices", index, "address")
                addresses.add(address)
        return self

    @model_validator(mode="after")
    def _proxies_are_usable(self) -> Self:
        places = [(proxy.host, proxy.port) for proxy in self.proxies]
        for index, place in enumerate(places):
            if place in places[:index]:
                raise SettingError("this proxy is listed twice; keep one entry", "proxies", index, "host")
        if self.proxies and self.satellites.enabled:
            raise SettingError("a hub uses either proxies or satellites; take one of them out", "proxies")
        return self

    @property
    def knows_rooms(self) -> bool:
        return self.satellites.enabled or bool(self.proxies)

    def gesture_model_path(self, wearer_id: str) -> Path:
        """Where a wearer's taught gestures are kept, whether or not any have been taught."""
        return self.wearers[wearer_id].gestures or self.data_dir / GESTURES_FOLDER / f"{wearer_id}.gestures"
