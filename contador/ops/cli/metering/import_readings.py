"""`contador import readings`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from contador.adapters.files.layouts.vocabulary import ACTIVE_UNITS
from contador.adapters.files.readings import ReadingOptions, open_readings
from contador.adapters.files.text import Spelling
from contador.application.core.commands import command_meta
from contador.application.metering.importing import FileRecorded, record_file
from contador.ops.cli.importing import (
    all_or_nothing,
    books_to_fill,
    file_options,
    preview_option,
    report,
)
from contador.ops.cli.output import cell, count, print_table, progress, say
from contador.ops.wiring import local_actor

_STEPS = 1000


def _columns(ctx: click.Context, param: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str]:
    columns = {}
    for pair in pairs:
        name, _, header = pair.partition("=")
        if not header:
            raise click.BadParameter(f'"{pair}" must be a field and a header, as in kwh=Consumo.')
        columns[name.strip().lower()] = header
    return columns


@click.command()
@click.option("--meter", metavar="ID", help="The meter, if the file does not name it.")
@click.option(
    "--timezone",
    metavar="ZONE",
    help="The zone of times that state none.  [default: that of the meter's contract]",
)
@click.option(
    "--stamp",
    type=click.Choice(["start", "end"]),
    help="Which end of its interval a row's time is.  [default: start, or the layout's]",
)
@click.option(
    "--column",
    "columns",
    metavar="FIELD=HEADER",
    multiple=True,
    callback=_columns,
    help="The header of a field, such as time, meter, kwh, kw, kvarh or export_kwh. Repeatable.",
)
@click.option(
    "--interval",
    metavar="MINUTES",
    type=click.IntRange(1, 1440),
    help="The intervals' length.  [default: the spacing of the rows]",
)
@click.option(
    "--unit",
    type=click.Choice(ACTIVE_UNITS, case_sensitive=False),
    help="The unit of the energy or mean power imported.  [default: the header's]",
)
@click.option("--start", metavar="TIME", help="When the first row starts, if the rows do not say.")
@click.option(
    "--repeated-hour",
    type=click.Choice(["flag", "order"]),
    help="Tell autumn's two 02:00 apart by the summer flag, or by row order.  [default: flag]",
)
@preview_option
@file_options
def readings(
    file: Path,
    interval: int | None,
    preview: bool,
    reason: str | None,
    key: str | None,
    db: str,
    as_json: bool,
    **given: Any,
) -> None:
    """Record interval readings.

    The layout is recognised: the CNMC, e-distribución, i-DE, UFD and Datadis exports, F5D, P1D,
    P2D, Green Button, a column for each month, or the columns meter, start and kwh, with optional
    end, kvarh and export_kwh. It may be in a workbook or a zip.

    The same values again change nothing. Other values for a stored interval need --reason, unless
    they replace estimates.

    \b
    Examples:
      contador import readings consumos.zip --preview
      contador import readings plant.csv --meter M1 --stamp end \\
          --timezone America/Monterrey --column kwh=Usage_kWh
    """
    spelling = Spelling(**{name: given.pop(name) for name in ("encoding", "decimal", "dates")})
    options = ReadingOptions(interval_seconds=interval and interval * 60, **given)
    with all_or_nothing(), _bar(preview) as watcher:
        meta = command_meta(local_actor(), key=None if preview else key, reason=reason)
        with (
            open_readings(file, options, spelling, watcher) as source,
            books_to_fill(db, preview=preview) as services,
        ):
            done = record_file(services, meta, source)
    held = done.result
    if not as_json:
        say(f"Layout: {', '.join(held.layouts)}. The file holds {cell(held.kwh)} kWh.")
        if preview:
            _show(held, source.forms[0].headers)
    summary = (
        f"{count(held.recorded, 'reading')} recorded, {held.corrected:,} corrected and "
        f"{held.unchanged:,} unchanged, for {count(held.meters, 'meter')}."
    )
    report(done, summary, source.notices, as_json=as_json, preview=preview)


@contextmanager
def _bar(preview: bool) -> Iterator[Callable[[float], None]]:
    with progress("Checking" if preview else "Importing", _STEPS) as advance:
        shown = 0

        def move_to(share: float) -> None:
            nonlocal shown
            step = int(share * _STEPS) - shown
            shown += step
            advance(step)

        yield move_to


def _show(held: FileRecorded, headers: dict[str, str]) -> None:
    if headers:
        say(f"Columns: {', '.join(f'{name}={header}' for name, header in headers.items())}.")
    print_table(
        (
            "Meter",
            "From",
            "Until",
            "Intervals>",
            "Estimated>",
            "Gaps>",
            "kWh>",
            "kVArh>",
            "Exported>",
        ),
        (
            (
                each.meter,
                *(moment.isoformat(" ", "minutes") for moment in (each.start, each.end)),
                *(f"{number:,}" for number in (each.intervals, each.estimated, each.gaps)),
                *(each.kwh, each.kvarh, each.export_kwh),
            )
            for each in held.first_meters
        ),
    )
    if more := held.meters - len(held.first_meters):
        say(f"And {count(more, 'more meter')}.")
