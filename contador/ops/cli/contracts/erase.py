"""`contador erase`."""

import click

from contador.adapters.wording import phrase
from contador.application.contracts.customers import erase_customer
from contador.ops.cli.calls import Call, pass_call


@click.command()
@click.argument("customer")
@pass_call(reason=True, key=True)
def erase(call: Call, customer: str) -> None:
    """Erase a customer's personal details for good. Bills and balances stay.

    CUSTOMER is the account's id, unless its contract named another. Backups made earlier still
    hold the key.

    \b
    Example:
      contador erase A1 --reason "Request 2026-014"
    """
    with call.open() as services:
        done = erase_customer(services, call.meta, customer)
    if done.result:
        text = phrase("The personal details of {customer} are erased.", customer=customer)
    else:
        text = phrase("The personal details of {customer} were already erased.", customer=customer)
    call.report({"customer": customer, "erased": done.result, "position": done.position}, text)
