"""`contador tariffs holidays`."""

from datetime import date

import click

from contador.application.core.commands import command_meta
from contador.application.tariffs.publishing import revise_holidays
from contador.ops.cli.options import DAY, common, key_option, reason_option
from contador.ops.cli.output import count, print_json, say
from contador.ops.wiring import local_actor, open_services


@click.command()
@click.argument("code")
@click.option("--add", type=DAY, multiple=True, help="A day to bill as a Sunday. Repeatable.")
@click.option("--remove", type=DAY, multiple=True, help="A holiday to bill as any other day.")
@reason_option
@key_option
@common
def holidays(
    code: str,
    add: tuple[date, ...],
    remove: tuple[date, ...],
    reason: str | None,
    key: str | None,
    db: str,
    as_json: bool,
) -> None:
    """Add or remove holidays of a tariff, or of a market.

    \b
    Example, for every Mexican tariff:
      contador tariffs holidays mx --add 2027-06-06 --reason "Election day"
    """
    if not add and not remove:
        raise click.UsageError(f"Give --add or --remove. To see them: contador tariffs {code}")
    meta = command_meta(local_actor(), key=key, reason=reason)
    with open_services(db, create=True) as services:
        done = revise_holidays(services, meta, code, add=add, remove=remove)
    if as_json:
        print_json({"position": done.position, "changed": done.result})
    else:
        say(f"{count(done.result, 'day')} changed. The log is at position {done.position}.")
