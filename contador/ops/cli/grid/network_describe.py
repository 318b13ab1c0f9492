"""`contador network describe`."""

from typing import Any

import click

from contador.adapters.wording import phrase
from contador.application.grid.network import record_network
from contador.domain.grid.network import TransformerSite
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.grid.loss_options import number_option
from contador.ops.cli.output import plain


@click.command()
@click.argument("transformer")
@click.option("--timezone", metavar="ZONE", help="The zone of its days.")
@number_option("--latitude", help="Degrees north.")
@number_option("--longitude", help="Degrees east.")
@number_option("--rated-kva", help="Its rating.")
@number_option("--volts", help="From phase to neutral.")
@click.option("--phases", type=int, help="Of a customer's supply.")
@click.option("--wires", type=int, help="The conductors of a service drop that carry current.")
@number_option("--power-factor", help="Of the load.")
@number_option("--service-drop-m", help="The length of a drop whose link states none.")
@number_option("--drop-ohms-per-km", help="Of one conductor of a service drop.")
@number_option("--meter-watts", help="What each meter itself takes.")
@number_option("--secondary-ohms", help="A phase's, as if all of its current ran through it.")
@number_option("--tolerance", "tolerance_percent", help="Percent of the energy delivered, 0 to 5.")
@pass_call(reason=True, key=True)
def describe(call: Call, transformer: str, **site: Any) -> None:
    """Add a transformer, or state what is known of it.

    What is not given stays as it is. Changing a stored value needs --reason.

    \b
    Example:
      contador network describe T29305 --timezone America/Bogota --service-drop-m 68
    """
    with call.open(create=True) as services:
        done = record_network(services, call.meta, [], {transformer: TransformerSite(**site)})
    if done.result.transformers:
        summary = phrase("Transformer {name} is described.", name=transformer)
    else:
        summary = phrase("Transformer {name} is unchanged.", name=transformer)
    call.report(plain(done.result) | {"notices": []}, summary, position=done.position)
