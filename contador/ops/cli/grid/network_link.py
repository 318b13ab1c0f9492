"""`contador network link`."""

from typing import Any

import click

from contador.application.core.commands import command_meta
from contador.application.grid.network import record_network
from contador.domain.grid.network import Link, LinkRole
from contador.ops.cli.grid.loss_options import number_option
from contador.ops.cli.importing import report
from contador.ops.cli.options import DAY, common, key_option, reason_option
from contador.ops.wiring import local_actor, open_services


@click.command()
@click.argument("meter")
@click.argument("transformer")
@click.option(
    "--role",
    type=click.Choice([each.value for each in LinkRole]),
    default=LinkRole.CUSTOMER.value,
    show_default=True,
)
@click.option("--from", "effective", type=DAY, help="The first day.  [default: always]")
@click.option("--until", type=DAY, help="The first day left out.")
@number_option("--service-drop-m", help="The length of its service drop.")
@number_option("--latitude", help="Degrees north.")
@number_option("--longitude", help="Degrees east.")
@reason_option
@key_option
@common
def link(
    role: str, reason: str | None, key: str | None, db: str, as_json: bool, **given: Any
) -> None:
    """Link a meter to a transformer, move it, or correct it.

    A later --from moves it. Any other change needs --reason, and corrects past balances.

    \b
    Example:
      contador network link A08 T29306 --reason "The cable was traced"
    """
    meta, wanted = (
        command_meta(local_actor(), key=key, reason=reason),
        Link(role=LinkRole(role), **given),
    )
    with open_services(db, create=True) as services:
        done = record_network(services, meta, [wanted])
    state = "was already" if done.result.unchanged else "is"
    report(done, f"{wanted.meter} {state} linked to {wanted.transformer}.", [], as_json=as_json)
