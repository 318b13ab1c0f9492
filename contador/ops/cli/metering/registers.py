"""`contador registers`."""

from datetime import datetime
from decimal import Decimal
from typing import Any

import click

from contador.adapters.wording import phrase
from contador.application.metering.registers import record_registers, registers_of, withdraw_reading
from contador.domain.core.messages import Message, message
from contador.domain.core.periods import instant
from contador.domain.metering.registers.readings import Remark, StatedReading
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.metering.options import (
    at_options,
    instant_of,
    report_warned,
    scale_options,
    tally_text,
    values,
)
from contador.ops.cli.output import headings, print_json_list, print_table, say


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
@pass_call(reason=True, key=True)
def record(
    call: Call,
    meter: str,
    shown: dict[str, Decimal],
    at: datetime,
    timezone: str | None,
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
    with call.open(create=True) as services:
        when = instant_of(services, meter, at, timezone)
        reading = StatedReading(meter=meter, at=when, values=shown, **rest)
        done = record_registers(services, call.meta, [reading])
    report_warned(call, done, f"{tally_text(done.result)}.")


@registers.command("list")
@click.argument("meter")
@pass_call(as_of=True)
def list_(call: Call, meter: str) -> None:
    """List a meter's readings, each with the use since the one before.

    \b
    Example:
      contador registers list M1
    """
    with call.open() as services:
        stored = registers_of(services.log.view(call.as_of), meter)
    rows = stored.rows()
    if call.as_json:
        print_json_list(row._asdict() | {"at": instant(row.at, stored.timezone)} for row in rows)
    elif rows:
        print_table(
            [
                phrase("Time"),
                phrase("Register", context="meter"),
                *headings("Value>"),
                "×>",
                *headings("Use>"),
                "",
            ],
            (
                (
                    stored.when(row.at),
                    row.register,
                    row.value,
                    row.multiplier,
                    row.advance,
                    _remark(row.remark),
                )
                for row in rows
            ),
        )
    else:
        say(phrase("Meter {meter} has no register readings.", meter=stored.meter))


@registers.command()
@click.argument("meter")
@at_options
@pass_call(reason=True, key=True)
def withdraw(call: Call, meter: str, at: datetime, timezone: str | None) -> None:
    """Take back a reading, such as one with the wrong day or meter.

    \b
    Example:
      contador registers withdraw M1 --at 2025-11-01 --reason "It was the neighbour's"
    """
    with call.open() as services:
        when = instant_of(services, meter, at, timezone)
        done = withdraw_reading(services, call.meta, meter, when)
    text = phrase("The reading is withdrawn.")
    call.report({"withdrawn": done.result}, text, position=done.position)


def _remark(remark: Remark | None) -> Message | None:
    return message(f"metering.remark.{remark.name.lower()}") if remark else None
