"""`contador explain`."""

import click

from contador.adapters.log.store import AsOf
from contador.application.billing import versions
from contador.ops.cli.billing.correction_view import explained_json, movement, print_explained
from contador.ops.cli.options import as_of_option, common
from contador.ops.cli.output import print_json, say
from contador.ops.wiring import open_services


@click.command()
@click.argument("number")
@click.argument("other", required=False)
@as_of_option
@common
def explain(number: str, other: str | None, as_of: AsOf, db: str, as_json: bool) -> None:
    """Show how two versions of a bill differ, and who changed what.

    One number alone is compared with the version before it, or the first with the second.

    \b
    Example:
      contador explain ES-000001 ES-000007
    """
    with open_services(db) as services:
        log = services.log.view(as_of)
        found = versions.explain(log, number, other)
        if as_json:
            print_json(explained_json(log, found))
            return
        change = movement(found.before, found.after, found.currency)
        say(f"From bill {found.earlier} to bill {found.later}: {change}\n")
        print_explained(log, found)
