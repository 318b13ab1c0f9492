"""Options that many commands share."""

import os
from collections.abc import Callable
from datetime import date, datetime
from typing import Any, TypeVar

import click

from contador.adapters.wording import word
from contador.domain.core.errors import ContadorError
from contador.domain.core.messages import message
from contador.domain.core.periods import check_day, position_or_instant

F = TypeVar("F", bound=Callable[..., Any])
DEFAULT_DB = "contador.db"


class _DayType(click.ParamType[date]):
    name = "day"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> date:
        try:
            return check_day(date.fromisoformat(str(value)))
        except ValueError:
            self.fail(word(message("core.not_a_day", text=value)), param, ctx)
        except ContadorError as error:
            self.fail(word(error.message), param, ctx)


DAY = _DayType()


def _db(ctx: click.Context, param: click.Parameter, value: str | None) -> str:
    return value or ctx.find_root().obj or os.environ.get("CONTADOR_DB") or DEFAULT_DB


def _as_of(ctx: click.Context, param: click.Parameter, value: str | None) -> int | datetime | None:
    return None if value is None else position_or_instant(value)


def together(*options: Callable[[Any], Any]) -> Callable[[F], F]:
    def decorate(command: F) -> F:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON document.")
db_option = click.option(
    "--db",
    metavar="PATH",
    callback=_db,
    help=f"A SQLite file or PostgreSQL URL.  [default: $CONTADOR_DB, or {DEFAULT_DB}]",
)
common = together(db_option, json_option)
as_of_option = click.option(
    "--as-of",
    metavar="POSITION",
    callback=_as_of,
    help="Answer as the log stood at a position, or at an instant such as 2026-01-31T12:00Z.",
)
reason_option = click.option(
    "--reason", metavar="TEXT", help="Why. It is needed to change what is stored."
)
key_option = click.option(
    "--key", metavar="TEXT", help="An idempotency key: a repeat returns the first result."
)
encoding_option = click.option(
    "--encoding", metavar="NAME", help="The file's encoding, where it cannot be told."
)


def pairs(ctx: click.Context, param: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    """The callback of a repeatable option that takes NAME=VALUE."""
    values = {}
    for pair in given:
        name, _, value = pair.partition("=")
        if not value:
            raise click.BadParameter(
                word(message("core.cli.not_a_pair", text=pair, form=param.metavar))
            )
        values[name.strip()] = value
    return values
