"""The heart detector, as the rest of the program knows it."""

from typing import Any

from wearable2mqtt.algorithms.description import DetectorDescription, EventType
from wearable2mqtt.algorithms.entity import Entity, choice, latest, measure, rounded
from wearable2mqtt.algorithms.heart.options import HEART_MODES, HeartOptions


def _make(body: Any, options: HeartOptions) -> Any:
    from wearable2mqtt.algorithms.heart.detector import HeartDetector

    return HeartDetector(body, options)


def _source(wearer: Any) -> Any:
    return None if wearer.body.heart_rate_bpm is None else wearer.latest.get("heart_rate", {}).get("source")


def _ppg_on_percent(wearer: Any) -> int | None:
    share = wearer.pipeline.heart.ppg_on_share
    return None if share is None else round(100 * share)


DESCRIPTION = DetectorDescription(
    make=_make,
    options=HeartOptions,
    order=50,
    essential=True,
    events=(
        EventType("sensing", ("ppg", "scg", "off")),
        EventType("heart_rate", streaming=True),
        EventType("heart_phase", streaming=True),
        EventType("vitals", streaming=True),
    ),
    entities=(
        measure(
            "heart_rate",
            "Heart rate",
            "bpm",
            "Null when there is no fresh pulse",
            value=lambda wearer: rounded(wearer.body.heart_rate_bpm),
            needs="pulse",
            icon="mdi:heart-pulse",
            min_interval_s=15,
        ),
        choice(
            "heart_rate_source",
            "Heart rate source",
            ("ppg", "scg", "device"),
            "Where the heart rate comes from",
            value=_source,
            diagnostic=True,
            enabled=False,
            min_interval_s=15,
        ),
        choice(
            "sensing",
            "Sensing",
            ("ppg", "scg", "off"),
            "The heart sensing in use",
            value=latest("sensing", "mode"),
            needs="pulse",
            diagnostic=True,
        ),
        Entity(
            key="heart_mode",
            name="Heart sensing mode",
            platform="select",
            options=HEART_MODES,
            about="The heart sensing asked for",
            value=lambda wearer: wearer.pipeline.heart.mode,
            needs="pulse",
            icon="mdi:heart-cog",
            outlasts_link=True,
        ),
        measure(
            "ppg_on_share",
            "PPG on",
            "%",
            "Share of the last day with the PPG lit",
            value=_ppg_on_percent,
            needs="ppg",
            diagnostic=True,
            min_interval_s=600,
        ),
        measure(
            "breaths_per_min",
            "Breathing rate",
            "breaths/min",
            "From a chest sensor at rest",
            value=latest("vitals", "breaths_per_min"),
            needs="chest",
            icon="mdi:lungs",
            min_interval_s=120,
        ),
        measure(
            "rmssd_ms",
            "Heart rate variability",
            "ms",
            "RMSSD over clean beats, from a chest sensor at rest",
            value=latest("vitals", "rmssd_ms"),
            needs="chest",
            icon="mdi:heart-flash",
            min_interval_s=300,
        ),
        measure(
            "ejection_time_ms",
            "Ejection time",
            "ms",
            "From aortic opening to closure",
            value=latest("vitals", "ejection_time_ms"),
            enabled=False,
            min_interval_s=300,
        ),
        measure(
            "systole_diastole_ratio",
            "Systole to diastole",
            None,
            "Ratio of the two phases' lengths",
            value=latest("vitals", "systole_diastole_ratio", 2),
            enabled=False,
            min_interval_s=300,
        ),
    ),
)
