"""The device plugin: the simulated wearer's signals, in packets and at the script's pace."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Literal

from pydantic import Field

from wearable2mqtt.algorithms.names import Placement, Sensor
from wearable2mqtt.plugins.device import Capabilities, DevicePlugin, DeviceSettings
from wearable2mqtt.plugins.devices.pace import Pace
from wearable2mqtt.plugins.devices.replay import MAX_PACKET_S, PACKET_EVERY_S
from wearable2mqtt.plugins.devices.simulated.script import BAND_RATE_HZ, MAX_SPEED, Scene, demo_script

if TYPE_CHECKING:
    from wearable2mqtt.plugins.devices.simulated.wearer import SimulatedWearer, Stretch


class SimulatedSettings(DeviceSettings):
    placement: Literal["wrist"] = "wrist"
    speed: float = Field(default=1.0, ge=1, le=MAX_SPEED, description="Multiplies every scene's speed.")
    loop: bool = Field(default=False, description="Start again at the end.")
    seed: int = Field(default=0, ge=0, description="The same seed gives the same signals.")
    chest_strap: bool = Field(default=True, description="Wear a chest strap as well as the band.")
    scenes: list[Scene] = Field(
        default_factory=demo_script, min_length=1, description="What the wearer does; by default the demo."
    )


class Simulated(DevicePlugin[SimulatedSettings]):
    settings_model = SimulatedSettings

    def capabilities(self) -> Capabilities:
        streams: set[tuple[Placement, Sensor]] = {("wrist", "acc"), ("wrist", "ppg")}
        if self.settings.chest_strap:
            streams.add(("chest", "acc"))
        return Capabilities(
            streams=frozenset(streams),
            acc_rate_hz=BAND_RATE_HZ,
            switches_ppg=True,
            reports_battery=True,
            reports_charging=True,
        )

    async def run(self) -> None:
        from wearable2mqtt.plugins.devices.simulated.wearer import SimulatedWearer

        wearer = SimulatedWearer(self.settings.seed, self.context.now_s(), self.settings.chest_strap)
        self.context.report(connected=True)
        try:
            while True:
                for scene in self.settings.scenes:
                    await self._play(wearer, scene)
                if not self.settings.loop:
                    return
        finally:
            self.context.report(connected=False)

    async def _play(self, wearer: SimulatedWearer, scene: Scene) -> None:
        from wearable2mqtt.plugins.devices.simulated.movements import ACTIONS

        speed = self.settings.speed * scene.speed
        haste = f" ({speed:g} times real time)" if speed > 1 else ""
        self.context.log.info("%s%s", ACTIONS[scene.name].story, haste)
        packet_s = min(PACKET_EVERY_S * speed, MAX_PACKET_S)
        # Counted from the wearer's clock, so that a delay is neither carried on nor made up twice.
        scene_s, pace = self.context.now_s(), Pace(speed)
        for stretch in wearer.act(scene.name, scene.duration):
            self.context.report(
                battery_percent=round(wearer.battery_percent), charging=scene.name == "on_charger"
            )
            sent_s = stretch.start_s
            while sent_s < stretch.end_s:
                until_s = min(sent_s + packet_s, stretch.end_s)
                await pace.until(until_s - scene_s)
                if speed > 1:
                    self.context.skip_to(until_s)
                self._deliver(stretch, sent_s, until_s)
                sent_s = until_s

    def _deliver(self, stretch: Stretch, start_s: float, end_s: float) -> None:
        for block in stretch.blocks:
            rows = slice(*block.time_s.searchsorted((start_s, end_s)).tolist())
            if rows.stop > rows.start and (block.sensor != "ppg" or self.context.demand.ppg):
                self.context.deliver(replace(block, time_s=block.time_s[rows], values=block.values[rows]))
