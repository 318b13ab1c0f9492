"""`contador network unlink`."""

from datetime import date

import click

from contador.application.core.commands import command_meta
from contador.application.grid.network import unlink_meter
from contador.ops.cli.options import DAY, common, key_option, reason_option
from contador.ops.cli.output import print_json, say
from contador.ops.wiring import local_actor, open_services


@click.command()
@click.argument("meter")
@click.option("--from", "start", type=DAY, help="The first day off the network.  [default: always]")
@click.option("--until", type=DAY, help="The first day back on it.")
@reason_option
@key_option
@common
def unlink(
    meter: str,
    start: date | None,
    until: date | None,
    reason: str | None,
    key: str | None,
    db: str,
    as_json: bool,
) -> None:
    """End a meter's link, or take it back.

    \b
    Example:
      contador network unlink A08 --from 2017-05-01
    """
    meta = command_meta(local_actor(), key=key, reason=reason)
    with open_services(db) as services:
        done = unlink_meter(services, meta, meter, start, until)
    if as_json:
        print_json({"position": done.position, "unlinked": done.result})
    else:
        say(f"{meter} is unlinked." if done.result else f"{meter} had no link on those days.")
