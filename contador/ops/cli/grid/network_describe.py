"""`contador network describe`."""

from typing import Any

import click

from contador.application.core.commands import command_meta
from contador.application.grid.network import record_network
from contador.domain.grid.network import TransformerSite
from contador.ops.cli.grid.loss_options import number_option
from contador.ops.cli.importing import report
from contador.ops.cli.options import common, key_option, reason_option
from contador.ops.wiring import local_actor, open_services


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
@reason_option
@key_option
@common
def describe(
    transformer: str, reason: str | None, key: str | None, db: str, as_json: bool, **site: Any
) -> None:
    """Add a transformer, or state what is known of it.

    What is not given stays as it is. Changing a stored value needs --reason.

    \b
    Example:
      contador network describe T29305 --timezone America/Bogota --service-drop-m 68
    """
    meta = command_meta(local_actor(), key=key, reason=reason)
    with open_services(db, create=True) as services:
        done = record_network(services, meta, [], {transformer: TransformerSite(**site)})
    summary = (
        f"Transformer {transformer} is {'described' if done.result.transformers else 'unchanged'}."
    )
    report(done, summary, [], as_json=as_json)
