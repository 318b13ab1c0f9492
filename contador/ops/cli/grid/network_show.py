"""`contador network show`."""

import click

from contador.adapters.log.store import AsOf
from contador.application.grid.network import (
    Transformer,
    load_transformers,
    transformer_ids,
    transformer_of,
)
from contador.domain.grid.network import LinkRole
from contador.ops.cli.options import as_of_option, common
from contador.ops.cli.output import print_json, print_table, say
from contador.ops.wiring import open_services


@click.command()
@click.argument("transformer", required=False)
@as_of_option
@common
def show(transformer: str | None, as_of: AsOf, db: str, as_json: bool) -> None:
    """List the transformers, or show one with its links.

    \b
    Example:
      contador network show T29305
    """
    with open_services(db) as services:
        snapshot = services.as_of(as_of)
        if transformer is not None:
            (print_json if as_json else _show)(transformer_of(snapshot, transformer))
            return
        found = list(load_transformers(snapshot, transformer_ids(snapshot)).values())
    if as_json:
        print_json(found)
    elif found:
        print_table(
            ["Transformer", "Time zone", "Macro meters~", "Customers>"],
            (
                (
                    e.id,
                    e.site.timezone,
                    ", ".join(e.meters(LinkRole.MACRO)),
                    len(e.meters(LinkRole.CUSTOMER)),
                )
                for e in found
            ),
        )
    else:
        say("There are no transformers. Add some with: contador import network FILE")


def _show(transformer: Transformer) -> None:
    stated = [f"{name} {value}" for name, value in transformer.site.given().items()]
    say(", ".join([f"Transformer {transformer.id}", *stated]) + "\n")
    print_table(
        ["Meter", "Role", "From", "Until", "Drop, m>", "Latitude>", "Longitude>"],
        (
            (e.meter, e.role, e.effective, e.until, e.service_drop_m, e.latitude, e.longitude)
            for e in transformer.links
        ),
    )
