"""`contador tariffs list`."""

import click

from contador.adapters.log.store import AsOf
from contador.application.tariffs.catalogue import Tariffs
from contador.ops.cli.cases import optional_log
from contador.ops.cli.options import as_of_option, common
from contador.ops.cli.output import print_json, print_table, say
from contador.ops.wiring import now
from contador.tariffs_rules.coverage import Summary, summary


@click.command("list")
@click.argument("market", required=False)
@as_of_option
@common
def list_(market: str | None, as_of: AsOf, db: str, as_json: bool) -> None:
    """List the tariffs, or one market's. No database is needed.

    \b
    Example:
      contador tariffs list es
    """
    with optional_log(db, as_of) as log:
        known = Tariffs(log)
        chosen = known.members(market) if market else map(known.tariff, known.codes())
        summaries = [summary(each, now().date()) for each in chosen]
    if as_json:
        print_json(summaries)
        return
    rows = [
        (
            each.code,
            each.name + (f" (to {each.repealed.year})" if each.repealed else ""),
            _priced(each),
            each.status,
            each.months_lacking or None,
            "yes" * bool(each.confirmed_by),
        )
        for each in summaries
    ]
    print_table(["Tariff", "Name~", "Prices", "Least sure", "Months lacking>", "Confirmed"], rows)
    say("\nA month is lacking if any region has no price for it. Confirmed: by an issued bill.")
    say(f"See one with: contador tariffs {summaries[0].code}")


def _priced(tariff: Summary) -> str:
    if tariff.priced_from is None:
        return "none"
    until = f"until {tariff.priced_until:%Y-%m}" if tariff.priced_until else "onwards"
    return f"{tariff.priced_from:%Y-%m} {until}"
