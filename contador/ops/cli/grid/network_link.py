"""`contador network link`."""

from typing import Any

import click

from contador.adapters.wording import phrase
from contador.application.grid.network import record_network
from contador.domain.grid.network import Link, LinkRole
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.grid.loss_options import number_option
from contador.ops.cli.options import DAY
from contador.ops.cli.output import plain


@click.command()
@click.argument("meter")
@click.argument("transformer")
@click.option(
    "--role",
    type=click.Choice([role.value for role in LinkRole]),
    default=LinkRole.CUSTOMER.value,
    show_default=True,
)
@click.option("--from", "effective", type=DAY, help="The first day.  [default: always]")
@click.option("--until", type=DAY, help="The first day left out.")
@number_option("--service-drop-m", help="The length of its service drop.")
@number_option("--latitude", help="Degrees north.")
@number_option("--longitude", help="Degrees east.")
@pass_call(reason=True, key=True)
def link(call: Call, role: str, **given: Any) -> None:
    """Link a meter to a transformer, move it, or correct it.

    A later --from moves it. Any other change needs --reason, and corrects past balances.

    \b
    Example:
      contador network link A08 T29306 --reason "The cable was traced"
    """
    wanted = Link(role=LinkRole(role), **given)
    with call.open(create=True) as services:
        done = record_network(services, call.meta, [wanted])
    summary = phrase(
        "{meter} was already linked to {transformer}."
        if done.result.unchanged
        else "{meter} is linked to {transformer}.",
        meter=wanted.meter,
        transformer=wanted.transformer,
    )
    call.report(plain(done.result) | {"notices": []}, summary, position=done.position)
