"""`contador network rank`."""

from typing import Any

import click

from contador.adapters.log.store import AsOf
from contador.application.grid.losses.balances import Losses, Question, RankBy, rank_transformers
from contador.ops.cli.grid.loss_options import days_options, method_options, price_option
from contador.ops.cli.grid.loss_view import document, rounded
from contador.ops.cli.options import as_of_option, common
from contador.ops.cli.output import cell, print_json_list, print_table, say
from contador.ops.wiring import open_services


@click.command()
@click.option(
    "--by",
    type=click.Choice([each.value for each in RankBy]),
    default=RankBy.KWH.value,
    show_default=True,
)
@click.option("--non-technical", is_flag=True, help="By non-technical loss, and not by the total.")
@days_options()
@method_options
@price_option
@as_of_option
@common
def rank(by: str, non_technical: bool, as_of: AsOf, db: str, as_json: bool, **asked: Any) -> None:
    """Rank transformers by their loss.

    \b
    Example:
      contador network rank --from 2017-01-01 --until 2017-05-01 --by money --price 520
    """
    with open_services(db) as services:
        snapshot, question = services.as_of(as_of), Question(**asked)
        found = rank_transformers(snapshot, question, RankBy(by), non_technical=non_technical)
    if as_json:
        print_json_list({k: v for k, v in document(each).items() if k != "days"} for each in found)
    elif found:
        loss = "Non-technical loss" if non_technical else "Loss"
        print_table(
            [
                "Transformer",
                "Delivered, kWh>",
                f"{loss}, kWh>",
                "%>",
                "Worth>",
                "Days above critical>",
                "Meters with gaps>",
            ],
            (_row(each, "non_technical" if non_technical else "total") for each in found),
        )
    else:
        say("No transformer has any readings.")


def _row(losses: Losses, kind: str) -> tuple[object, ...]:
    found, amount = losses.balance, getattr(losses, f"{kind}_loss_amount")
    kwh = rounded(getattr(found, f"{kind}_loss_kwh"))
    currency = losses.price.currency if losses.price and amount is not None else None
    return (
        losses.transformer,
        rounded(found.delivered_kwh),
        "not known" if kwh is None else kwh,
        getattr(found, f"{kind}_loss_percent"),
        f"{cell(amount)} {cell(currency)}".strip(),
        len(found.days_above_critical),
        len(losses.missing),
    )
