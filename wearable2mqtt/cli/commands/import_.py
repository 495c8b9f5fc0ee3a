"""`import`: other programs' files into a recording."""

import math
from pathlib import Path
from typing import Annotated

import typer

from wearable2mqtt.algorithms.names import PLACEMENTS, SENSORS
from wearable2mqtt.cli.choices import PlacementOption, one_of
from wearable2mqtt.cli.progress import progress_bar, warn
from wearable2mqtt.cli.termination import interrupt_on_termination
from wearable2mqtt.errors import InputError
from wearable2mqtt.recordings.options import DATE_ORDERS, ImportOptions


def _option(metavar: str, text: str) -> object:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="For what a file does not say")


def import_(
    files: Annotated[list[Path], typer.Argument(metavar="FILE", help="One device's files, or their folder.")],
    out: Annotated[Path, typer.Option(metavar="RECORDING", help="The folder to make, or to add streams to.")],
    placement: PlacementOption = "wrist",
    sensor: Annotated[str | None, _option("NAME", f"Read this one: {', '.join(SENSORS)}.")] = None,
    columns: Annotated[
        str | None, _option("NAMES", "Name each column in turn: time,-,acc_x,acc_y,acc_z.")
    ] = None,
    rate: Annotated[float | None, _option("HZ", "Time the rows evenly, ignoring any time column.")] = None,
    time_unit: Annotated[str | None, _option("UNIT", "s, ms, us, ns, or a tick such as 1/32768.")] = None,
    date_order: Annotated[str | None, _option("ORDER", "dmy or mdy.")] = None,
    acc_unit: Annotated[str | None, _option("UNIT", "g, mg, m/s2, or a count such as 1/8192.")] = None,
    gyro_unit: Annotated[str | None, _option("UNIT", "deg/s, rad/s, or a count such as 1/131.")] = None,
    only: Annotated[str | None, _option("TEXT", "Read only the rows that have this cell.")] = None,
    skip_bad_rows: Annotated[
        bool, typer.Option("--skip-bad-rows", help="Leave out what cannot be read.")
    ] = False,
) -> None:
    """Turn other programs' export files into a recording."""
    from wearable2mqtt.recordings.importer import import_files

    if rate is not None and not 0 < rate < math.inf:
        raise InputError(f"--rate: {rate:g} is not a number of samples a second")
    options = ImportOptions(
        sensor=one_of(SENSORS, sensor, "--sensor") if sensor else None,
        columns=tuple(name.strip() for name in columns.split(",")) if columns else None,
        rate_hz=rate,
        time_unit=time_unit,
        date_order=one_of(DATE_ORDERS, date_order, "--date-order") if date_order else None,
        acc_unit=acc_unit,
        gyro_unit=gyro_unit,
        only=only,
        skip_bad_rows=skip_bad_rows,
    )
    where = one_of(PLACEMENTS, placement, "--placement")
    interrupt_on_termination()
    with progress_bar("Importing") as progress:
        results = import_files(files, out, where, options, warn, progress)
    print(*results, sep="\n")


def register(app: typer.Typer) -> None:
    app.command("import")(import_)
