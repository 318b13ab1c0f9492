"""`contador import registers`."""

from decimal import Decimal
from pathlib import Path
from typing import Any

import click

from contador.adapters.files.text import Spelling
from contador.application.metering.importing import import_registers
from contador.ops.cli.calls import Call
from contador.ops.cli.importing import import_request, report_import, table_options
from contador.ops.cli.metering.import_summary import readings_summary
from contador.ops.cli.metering.options import pairs, scale_options, timezone_option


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
@table_options
def registers(
    call: Call,
    file: Path,
    meter: str | None,
    timezone: str | None,
    columns: dict[str, str],
    multiplier: Decimal | None,
    digits: int | None,
    max_kw: Decimal | None,
    preview: bool,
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
    done = import_registers(
        import_request(call, preview=preview),
        file,
        Spelling(**spelling),
        columns=columns,
        meter=meter,
        timezone=timezone,
        multiplier=multiplier,
        digits=digits,
        max_kw=max_kw,
    )
    report_import(call, done, readings_summary(done.recorded), warnings=done.recorded.warnings)
