"""`contador tariffs holidays`."""

from datetime import date

import click

from contador.adapters.wording import phrase, word
from contador.application.tariffs.publishing import revise_holidays
from contador.domain.core.messages import message
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.options import DAY


@click.command()
@click.argument("code")
@click.option("--add", type=DAY, multiple=True, help="A day to bill as a Sunday. Repeatable.")
@click.option("--remove", type=DAY, multiple=True, help="A holiday to bill as any other day.")
@pass_call(reason=True, key=True)
def holidays(call: Call, code: str, add: tuple[date, ...], remove: tuple[date, ...]) -> None:
    """Add or remove holidays of a tariff, or of a market.

    \b
    Example, for every Mexican tariff:
      contador tariffs holidays mx --add 2027-06-06 --reason "Election day"
    """
    if not add and not remove:
        raise click.UsageError(word(message("tariffs.no_holidays_given", tariff=code)))
    with call.open(create=True) as services:
        done = revise_holidays(services, call.meta, code, add=add, remove=remove)
    summary = phrase(
        "{count:number} day changed.", "{count:number} days changed.", count=done.result
    )
    call.report({"changed": done.result}, summary, position=done.position)
