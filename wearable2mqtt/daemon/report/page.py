"""Nights as one HTML page that needs no other file, script or network."""

from collections.abc import Sequence
from datetime import tzinfo
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from wearable2mqtt.algorithms.sleep.wording import duration as duration
from wearable2mqtt.daemon.report import charts
from wearable2mqtt.daemon.report.trends import Trend
from wearable2mqtt.daemon.storage.night_record import Night


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("wearable2mqtt.daemon.report", "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals["charts"] = charts
    environment.filters["duration"] = duration
    return environment


def render_page(
    title: str, nights: Sequence[Night], zone: tzinfo | None, trends: dict[str, list[Trend]] | None = None
) -> str:
    return (
        _environment().get_template("page.html").render(title=title, nights=nights, zone=zone, trends=trends)
    )


def render_night(night: Night, zone: tzinfo | None) -> str:
    """One night's figures and charts, for another page. It needs templates/night.css."""
    return _environment().get_template("night.html").render(night=night, zone=zone)
