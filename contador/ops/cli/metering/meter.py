"""`contador meter`."""

from collections.abc import Callable
from datetime import datetime
from typing import Any

import click

from contador.adapters.wording import phrase
from contador.application.grid.meter_exchanges import move_meter, undo_move
from contador.application.metering.moves import MoveRequest
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.metering.options import (
    at_options,
    instant_of,
    report_warned,
    scale_options,
    values,
)
from contador.ops.cli.metering.swap import swap
from contador.ops.cli.options import F, together


def _registers(name: str, about: str) -> Callable[[F], F]:
    about = f"{about} Repeatable; a number alone is that of kwh."
    return click.option(name, metavar="REGISTER=VALUE", multiple=True, callback=values, help=about)


_last = _registers("--last", "What a register showed at the end.")
_first = together(_registers("--first", "What a register starts from."), scale_options)


@click.group()
def meter() -> None:
    """Install, exchange, reset and remove meters.

    \b
    Example:
      contador meter exchange M1 M2 --at "2025-10-14 10:20" --last 18452 --first 0
    """


meter.add_command(swap)


@meter.command()
@click.argument("into", metavar="METER")
@at_options
@_first
@pass_call(reason=True, key=True)
def install(call: Call, **given: Any) -> None:
    """Put a meter into service. No use is billed from before then.

    \b
    Example:
      contador meter install M1 --at "2025-10-01 09:30" --first 12 --digits 5
    """
    _move(call, phrase("Meter {meter} is installed.", meter=given["into"]), **given)


@meter.command()
@click.argument("out", metavar="OLD")
@click.argument("into", metavar="NEW")
@at_options
@_last
@_first
@pass_call(reason=True, key=True)
def exchange(call: Call, **given: Any) -> None:
    """Put a meter in the place of another. Its contract follows.

    The new meter keeps the old one's multiplier and most power, unless it is given others or has
    readings of its own.

    \b
    Example:
      contador meter exchange M1 M2 --at "2025-10-14 10:20" --last 18452 --first 0
    """
    _move(
        call,
        phrase("Meter {new} has replaced {old}.", new=given["into"], old=given["out"]),
        **given,
    )


@meter.command()
@click.argument("out", metavar="METER")
@at_options
@_last
@_first
@pass_call(reason=True, key=True)
def reset(call: Call, **given: Any) -> None:
    """Record that registers start again, or on a new multiplier.

    \b
    Example:
      contador meter reset M1 --at "2025-10-14 10:20" --last 18452 --first 0
    """
    summary = phrase("The reset of meter {meter} is recorded.", meter=given["out"])
    _move(call, summary, into=given["out"], reset=True, **given)


@meter.command()
@click.argument("out", metavar="METER")
@at_options
@_last
@pass_call(reason=True, key=True)
def remove(call: Call, **given: Any) -> None:
    """Take a meter out of service. No use is billed from after then.

    \b
    Example:
      contador meter remove M1 --at "2025-10-31 12:00" --last 18610
    """
    _move(call, phrase("Meter {meter} is removed.", meter=given["out"]), **given)


@meter.command()
@click.argument("moved", metavar="METER")
@pass_call(reason=True, key=True)
def undo(call: Call, moved: str) -> None:
    """Take back a meter's last installation, exchange or removal.

    The readings that it recorded go with it. One that was there before, or that an import has given
    since, stays.

    \b
    Example:
      contador meter undo M2 --reason "The new meter's number was mistyped"
    """
    with call.open() as services:
        done = undo_move(services, call.meta, moved)
    text = phrase("That is undone for {meters:and}.", meters=done.result.meters)
    report_warned(call, done, text)


def _move(call: Call, summary: str, *, at: datetime, **given: Any) -> None:
    with call.open(create="out" not in given) as services:
        when = instant_of(services, given.get("out") or given["into"], at, given["timezone"])
        done = move_meter(services, call.meta, MoveRequest(at=when, **given))
    report_warned(call, done, summary)
