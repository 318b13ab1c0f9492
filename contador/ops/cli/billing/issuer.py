"""`contador issuer`."""

import click
from msgspec import structs

from contador.application.billing.issuer import issuer_of, set_issuer
from contador.application.core.commands import command_meta
from contador.domain.billing.issuer import Issuer
from contador.ops.cli.options import common, key_option
from contador.ops.cli.output import print_json, print_table
from contador.ops.wiring import local_actor, open_services


@click.command()
@click.option("--name", metavar="TEXT", help="The business's name.")
@click.option("--address", metavar="TEXT", help="Its postal address.")
@click.option("--tax-id", metavar="TEXT", help="Its RFC, NIF, NIT or RUC.")
@click.option("--contact", metavar="TEXT", help="A telephone number, an e-mail address or both.")
@click.option("--how-to-pay", metavar="TEXT", help="Instructions, printed at the end.")
@key_option
@common
def issuer(key: str | None, db: str, as_json: bool, **details: str | None) -> None:
    """Show or set the name and address that head bills and statements.

    A detail that is not given stays as it is, and an empty one is removed.

    \b
    Example:
      contador issuer --name "Example Energy" --address "1 Example Street"
    """
    given = Issuer(**details)
    with open_services(db, create=given != Issuer()) as services:
        if given != Issuer():
            set_issuer(services, command_meta(local_actor(), key=key), given)
        found = structs.asdict(issuer_of(services.log.view()))
    if as_json:
        print_json(found)
    else:
        rows = [(name.replace("_", "-"), text or "(not set)") for name, text in found.items()]
        print_table(["Detail", "Text~"], rows)
