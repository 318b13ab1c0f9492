"""`contador import registers`."""

from decimal import Decimal
from pathlib import Path
from typing import Any

import click

from contador.adapters.files.registers import RegistersFile
from contador.adapters.files.text import Spelling
from contador.application.core.commands import command_meta
from contador.application.metering.readings import KnownMeters
from contador.application.metering.registers import record_registers
from contador.ops.cli.importing import (
    all_or_nothing,
    books_to_fill,
    file_options,
    preview_option,
    report,
)
from contador.ops.cli.metering.options import pairs, scale_options, tally_text, timezone_option
from contador.ops.cli.output import count
from contador.ops.wiring import local_actor


@click.command()
@click.option("--meter", metavar="ID", help="The meter, if the file does not name it.")
@timezone_option
@click.option(
    "--column",
    "columns",
    metavar="FIELD=HEADER",
    multiple=True,
    callback=pairs,
    help="The header of time, meter, or a register such as kwh.P1. Repeatable.",
)
@scale_options
@preview_option
@file_options
def registers(
    file: Path,
    meter: str | None,
    timezone: str | None,
    columns: dict[str, str],
    multiplier: Decimal | None,
    digits: int | None,
    max_kw: Decimal | None,
    preview: bool,
    reason: str | None,
    key: str | None,
    db: str,
    as_json: bool,
    **spelling: Any,
) -> None:
    """Record cumulative register readings.

    The columns are meter, time, and one for each register, such as kwh, kwh.P1, kw.P1 or kvarh.
    Optionally: multiplier, digits, max_kw and estimated. A column band, or the columns register and
    value, give a reading in several rows. Other values for a stored reading need --reason.

    \b
    Example, with registers.csv holding
      meter,time,kwh.P1,kwh.P2,kwh.P3
      M1,2025-10-01,1200,950,2010
      contador import registers registers.csv
    """
    with all_or_nothing():
        meta = command_meta(local_actor(), key=None if preview else key, reason=reason)
        source = RegistersFile(file, Spelling(**spelling), columns)
        with books_to_fill(db, preview=preview) as services, source.table.locating():
            readings = source.readings(
                KnownMeters(services.log.view()).timezones,
                meter=meter,
                timezone=timezone,
                multiplier=multiplier,
                digits=digits,
                max_kw=max_kw,
            )
            done = record_registers(services, meta, readings)
    summary = f"{tally_text(done.result)}, for {count(done.result.meters, 'meter')}."
    warnings = [] if as_json else done.result.warnings
    report(done, summary, [*source.table.notices, *warnings], as_json=as_json, preview=preview)
