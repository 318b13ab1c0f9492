"""`contador network unlink`."""

from datetime import date

import click

from contador.adapters.wording import phrase
from contador.application.grid.network import unlink_meter
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.options import DAY


@click.command()
@click.argument("meter")
@click.option("--from", "start", type=DAY, help="The first day off the network.  [default: always]")
@click.option("--until", type=DAY, help="The first day back on it.")
@pass_call(reason=True, key=True)
def unlink(call: Call, meter: str, start: date | None, until: date | None) -> None:
    """End a meter's link, or take it back.

    \b
    Example:
      contador network unlink A08 --from 2017-05-01
    """
    with call.open() as services:
        done = unlink_meter(services, call.meta, meter, start, until)
    summary = phrase(
        "{meter} is unlinked." if done.result else "{meter} had no link on those days.", meter=meter
    )
    call.report({"position": done.position, "unlinked": done.result}, summary)
