"""`contador network show`."""

import click

from contador.adapters.wording import phrase
from contador.application.grid.network import (
    Transformer,
    load_transformers,
    transformer_ids,
    transformer_of,
)
from contador.domain.grid.network import LinkRole
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.output import headings, print_json, print_table, say


@click.command()
@click.argument("transformer", required=False)
@pass_call(as_of=True)
def show(call: Call, transformer: str | None) -> None:
    """List the transformers, or show one with its links.

    \b
    Example:
      contador network show T29305
    """
    with call.view() as view:
        if transformer is not None:
            (print_json if call.as_json else _show)(transformer_of(view, transformer))
            return
        transformers = list(load_transformers(view, transformer_ids(view)).values())
    if call.as_json:
        print_json(transformers)
    elif transformers:
        columns = headings("Transformer", "Time zone", "Macro meters~", "Customers>")
        print_table(columns, map(_row, transformers))
    else:
        say(phrase("There are no transformers. Add some with: contador import network FILE"))


def _row(transformer: Transformer) -> tuple[object, ...]:
    macros, customers = transformer.meters(LinkRole.MACRO), transformer.meters(LinkRole.CUSTOMER)
    return transformer.id, transformer.site.timezone, ", ".join(macros), len(customers)


def _show(transformer: Transformer) -> None:
    stated = [f"{name} {value}" for name, value in transformer.site.given().items()]
    say(", ".join([phrase("Transformer {name}", name=transformer.id), *stated]) + "\n")
    print_table(
        headings("Meter", "Role", "From", "Until", "Drop, m>", "Latitude>", "Longitude>"),
        (
            (
                link.meter,
                link.role,
                link.effective,
                link.until,
                link.service_drop_m,
                link.latitude,
                link.longitude,
            )
            for link in transformer.links
        ),
    )
