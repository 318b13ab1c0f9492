"""`contador meter swap`."""

import click

from contador.adapters.wording import phrase
from contador.application.billing.contract_mending import swap_meters
from contador.ops.cli.billing.mending import mending_options
from contador.ops.cli.calls import Call
from contador.ops.cli.contracts.amendment_view import report_amendment


@click.command()
@click.argument("meter")
@click.argument("other")
@mending_options
def swap(call: Call, meter: str, other: str, preview: bool) -> None:
    """Put right two crossed meters, each billed to the other's customer.

    Meters that contracts name trade all their contracts. Meters that exchanges brought trade the
    meters that they replaced. Readings stay with their meter, and swapping again restores both.

    \b
    Example:
      contador meter swap M1 M2 --reason "Flats 1A and 1B were crossed"
    """
    with call.open() as services:
        done = swap_meters(services, call.meta, meter, other, preview=preview)
    summary = phrase("Meters {meter} and {other} are swapped.", meter=meter, other=other)
    report_amendment(call, done, summary)
