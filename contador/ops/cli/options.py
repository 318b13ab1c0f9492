"""Options that many commands share."""

from collections.abc import Callable
from datetime import date
from typing import Any, TypeVar

import click

from contador.adapters.wording import word
from contador.domain.core.errors import ContadorError
from contador.domain.core.messages import message
from contador.domain.core.periods import check_day

F = TypeVar("F", bound=Callable[..., Any])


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


def together(*options: Callable[[Any], Any]) -> Callable[[F], F]:
    def decorate(command: F) -> F:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


encoding_option = click.option(
    "--encoding", metavar="NAME", help="The file's encoding, where it cannot be told."
)


amount_mark_option = click.option(
    "--decimal",
    type=click.Choice(["point", "comma"]),
    help="The decimal mark, where an amount such as 45.000 could be read in two ways.",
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
