"""`contador issuer`."""

import click
from msgspec import structs

from contador.adapters.wording import phrase
from contador.application.billing.issuer import issuer_of, set_issuer
from contador.domain.billing.issuer import Issuer
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.output import headings, print_json, print_table


@click.command()
@click.option("--name", metavar="TEXT", help="The business's name.")
@click.option("--address", metavar="TEXT", help="Its postal address.")
@click.option("--tax-id", metavar="TEXT", help="Its RFC, NIF, NIT or RUC.")
@click.option("--contact", metavar="TEXT", help="A telephone number, an e-mail address or both.")
@click.option("--how-to-pay", metavar="TEXT", help="Instructions, printed at the end.")
@pass_call(key=True)
def issuer(call: Call, **given: str | None) -> None:
    """Show or set the name and address that head bills and statements.

    A detail that is not given stays as it is, and an empty one is removed.

    \b
    Example:
      contador issuer --name "Example Energy" --address "1 Example Street"
    """
    is_setting = any(text is not None for text in given.values())
    with call.open(create=is_setting) as services:
        if is_setting:
            set_issuer(services, call.meta, Issuer(**given))
        details = structs.asdict(issuer_of(services.log.view()))
    if call.as_json:
        print_json(details)
    else:
        rows = [
            (name.replace("_", "-"), text or phrase("(not set)")) for name, text in details.items()
        ]
        print_table(headings("Detail", "Text~"), rows)
