"""`contador losses`."""

from typing import Any

import click

from contador.adapters.log.store import AsOf
from contador.application.grid.losses.balances import Question, losses_of
from contador.ops.cli.grid import loss_view
from contador.ops.cli.grid.loss_options import days_options, method_options, price_option
from contador.ops.cli.options import as_of_option, common
from contador.ops.cli.output import print_json
from contador.ops.wiring import open_services


@click.command()
@click.argument("transformer")
@days_options()
@method_options
@price_option
@click.option("--by-day", is_flag=True, help="List each day too. JSON always does.")
@as_of_option
@common
def losses(
    transformer: str, by_day: bool, as_of: AsOf, db: str, as_json: bool, **question: Any
) -> None:
    """Show a transformer's energy balance.

    The loss is what its macro meter delivered less what its customers' meters recorded, over the
    hours in which all were read. For whom to visit, see contador network suspects.

    \b
    Example:
      contador losses T29305 --from 2016-04-01 --until 2016-05-01
    """
    with open_services(db) as services:
        found = losses_of(services.as_of(as_of), transformer, Question(**question))
    if as_json:
        print_json(loss_view.document(found))
    else:
        loss_view.show(found, by_day=by_day)
