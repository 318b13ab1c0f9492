"""`contador meter`."""

from collections.abc import Callable
from datetime import datetime
from typing import Any

import click

from contador.application.core.commands import command_meta
from contador.application.metering.moves import MoveRequest, move_meter, undo_move
from contador.ops.cli.metering.options import (
    at_options,
    instant_of,
    report_tally,
    scale_options,
    values,
)
from contador.ops.cli.options import F, common, key_option, reason_option, together
from contador.ops.cli.output import print_json, say
from contador.ops.wiring import local_actor, open_services


def _registers(name: str, about: str) -> Callable[[F], F]:
    about = f"{about} Repeatable; a number alone is that of kwh."
    return click.option(name, metavar="REGISTER=VALUE", multiple=True, callback=values, help=about)


_last = _registers("--last", "What a register showed at the end.")
_first = together(_registers("--first", "What a register starts from."), scale_options)
_writing = together(reason_option, key_option, common)


@click.group()
def meter() -> None:
    """Install, exchange, reset and remove meters.

    \b
    Example:
      contador meter exchange M1 M2 --at "2025-10-14 10:20" --last 18452 --first 0
    """


@meter.command()
@click.argument("into", metavar="METER")
@at_options
@_first
@_writing
def install(**given: Any) -> None:
    """Put a meter into service. No use is billed from before then.

    \b
    Example:
      contador meter install M1 --at "2025-10-01 09:30" --first 12 --digits 5
    """
    _move(f"Meter {given['into']} is installed.", **given)


@meter.command()
@click.argument("out", metavar="OLD")
@click.argument("into", metavar="NEW")
@at_options
@_last
@_first
@_writing
def exchange(**given: Any) -> None:
    """Put a meter in the place of another. Its contract follows.

    \b
    Example:
      contador meter exchange M1 M2 --at "2025-10-14 10:20" --last 18452 --first 0
    """
    _move(f"Meter {given['into']} has replaced {given['out']}.", **given)


@meter.command()
@click.argument("out", metavar="METER")
@at_options
@_last
@_first
@_writing
def reset(**given: Any) -> None:
    """Record that registers start again, or on a new multiplier.

    \b
    Example:
      contador meter reset M1 --at "2025-10-14 10:20" --last 18452 --first 0
    """
    _move(f"The reset of meter {given['out']} is recorded.", into=given["out"], reset=True, **given)


@meter.command()
@click.argument("out", metavar="METER")
@at_options
@_last
@_writing
def remove(**given: Any) -> None:
    """Take a meter out of service. No use is billed from after then.

    \b
    Example:
      contador meter remove M1 --at "2025-10-31 12:00" --last 18610
    """
    _move(f"Meter {given['out']} is removed.", **given)


@meter.command()
@click.argument("moved", metavar="METER")
@_writing
def undo(moved: str, reason: str | None, key: str | None, db: str, as_json: bool) -> None:
    """Take back a meter's last installation, exchange or removal.

    \b
    Example:
      contador meter undo M2 --reason "The new meter's number was mistyped"
    """
    with open_services(db) as services:
        done = undo_move(services, command_meta(local_actor(), key=key, reason=reason), moved)
    if as_json:
        print_json({"position": done.position, "meters": done.result})
    else:
        meters = " and ".join(done.result)
        say(f"That is undone for {meters}. The log is at position {done.position}.")


def _move(
    summary: str,
    *,
    at: datetime,
    reason: str | None,
    key: str | None,
    db: str,
    as_json: bool,
    **given: Any,
) -> None:
    meta = command_meta(local_actor(), key=key, reason=reason)
    with open_services(db, create="out" not in given) as services:
        when = instant_of(services, given.get("out") or given["into"], at, given["timezone"])
        done = move_meter(services, meta, MoveRequest(at=when, **given))
    report_tally(done, summary, as_json=as_json)
