"""`contador erase`."""

import click

from contador.application.contracts.customers import erase_customer
from contador.application.core.commands import command_meta
from contador.ops.cli.options import common, key_option, reason_option
from contador.ops.cli.output import print_json, say
from contador.ops.wiring import local_actor, open_services


@click.command()
@click.argument("customer")
@reason_option
@key_option
@common
def erase(customer: str, reason: str | None, key: str | None, db: str, as_json: bool) -> None:
    """Erase a customer's personal details for good. Bills and balances stay.

    CUSTOMER is the account's id, unless its contract named another. Backups made earlier still
    hold the key.

    \b
    Example:
      contador erase A1 --reason "Request 2026-014"
    """
    with open_services(db) as services:
        done = erase_customer(
            services, command_meta(local_actor(), key=key, reason=reason), customer
        )
    if as_json:
        print_json({"customer": customer, "erased": done.result, "position": done.position})
    else:
        say(
            f"The personal details of {customer} {'are' if done.result else 'were already'} erased."
        )
