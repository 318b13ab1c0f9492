"""`contador registers`."""

from datetime import datetime
from decimal import Decimal
from typing import Any

import click

from contador.adapters.log.store import AsOf
from contador.application.core.commands import command_meta
from contador.application.metering.registers import record_registers, registers_of, withdraw_reading
from contador.domain.core.periods import instant
from contador.domain.metering.registers.readings import StatedReading
from contador.ops.cli.metering.options import (
    at_options,
    instant_of,
    report_tally,
    scale_options,
    tally_text,
    values,
)
from contador.ops.cli.options import as_of_option, common, key_option, reason_option
from contador.ops.cli.output import print_json, print_json_list, print_table, say
from contador.ops.wiring import local_actor, open_services


@click.group()
def registers() -> None:
    """Record and list the cumulative readings on a meter's face.

    \b
    Example:
      contador registers record M1 --at 2025-11-01 kwh.P1=1260 kwh.P2=1005 kwh.P3=2130
    """


@registers.command()
@click.argument("meter")
@click.argument("shown", metavar="REGISTER=VALUE...", nargs=-1, required=True, callback=values)
@at_options
@scale_options
@click.option("--estimated", is_flag=True, help="The meter was not read. A real reading will win.")
@reason_option
@key_option
@common
def record(
    meter: str,
    shown: dict[str, Decimal],
    at: datetime,
    timezone: str | None,
    reason: str | None,
    key: str | None,
    db: str,
    as_json: bool,
    **rest: Any,
) -> None:
    """Record what a meter's registers showed.

    A register is kwh, export_kwh, kvarh, kvarh_q1 to kvarh_q4, kvah, kw or excess_kw, with its band
    after a point if it has one. A number alone is that of kwh.

    \b
    Examples:
      contador registers record M1 --at 2025-11-01 18452 --digits 5
      contador registers record M2 --at "2025-10-31 09:40" kwh.base=310.2 kw.base=0.61
    """
    meta = command_meta(local_actor(), key=key, reason=reason)
    with open_services(db, create=True) as services:
        when = instant_of(services, meter, at, timezone)
        reading = StatedReading(meter=meter, at=when, values=shown, **rest)
        done = record_registers(services, meta, [reading])
    report_tally(done, f"{tally_text(done.result)}.", as_json=as_json)


@registers.command("list")
@click.argument("meter")
@as_of_option
@common
def list_(meter: str, as_of: AsOf, db: str, as_json: bool) -> None:
    """List a meter's readings, each with the use since the one before.

    \b
    Example:
      contador registers list M1
    """
    with open_services(db) as services:
        stored = registers_of(services.log.view(as_of), meter)
    rows = stored.listed()
    if as_json:
        print_json_list(row._asdict() | {"at": instant(row.at, stored.timezone)} for row in rows)
    elif rows:
        print_table(
            ("Time", "Register", "Value>", "×>", "Use>", ""),
            ((stored.when(row.at), *row[1:-1]) for row in rows),
        )
    else:
        say(f"Meter {stored.meter} has no register readings.")


@registers.command()
@click.argument("meter")
@at_options
@reason_option
@key_option
@common
def withdraw(
    meter: str,
    at: datetime,
    timezone: str | None,
    reason: str | None,
    key: str | None,
    db: str,
    as_json: bool,
) -> None:
    """Take back a reading, such as one with the wrong day or meter.

    \b
    Example:
      contador registers withdraw M1 --at 2025-11-01 --reason "It was the neighbour's"
    """
    meta = command_meta(local_actor(), key=key, reason=reason)
    with open_services(db) as services:
        done = withdraw_reading(services, meta, meter, instant_of(services, meter, at, timezone))
    if as_json:
        print_json({"position": done.position, "withdrawn": done.result})
    else:
        say(f"The reading is withdrawn. The log is at position {done.position}.")
