"""`contador tariffs list`."""

import click

from contador.adapters.wording import phrase
from contador.application.tariffs.catalogue import Tariffs
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.cases import optional_log
from contador.ops.cli.output import headings, print_json, print_table, say
from contador.ops.wiring import now
from contador.tariffs_rules.coverage import TariffSummary, summary


@click.command("list")
@click.argument("market", required=False)
@pass_call(as_of=True)
def list_(call: Call, market: str | None) -> None:
    """List the tariffs, or one market's. No database is needed.

    \b
    Example:
      contador tariffs list es
    """
    with optional_log(call.db, call.as_of) as log:
        summaries = [summary(tariff, now().date()) for tariff in Tariffs(log).listed(market)]
    if call.as_json:
        print_json(summaries)
        return
    columns = headings("Tariff", "Name~", "Prices", "Least sure", "Months lacking>", "Confirmed")
    print_table(columns, map(_row, summaries))
    say()
    say(
        phrase(
            "A month is lacking if any region has no price for it. Confirmed: by an issued bill."
        )
    )
    say(phrase("See one with: contador tariffs {tariff}", tariff=summaries[0].code))


def _row(tariff: TariffSummary) -> list[object]:
    name = tariff.name
    if tariff.repealed:
        name = phrase("{name} (to {year})", name=name, year=tariff.repealed.year)
    confirmed = phrase("yes") if tariff.confirmed_by else None
    months_lacking = tariff.months_lacking or None
    return [tariff.code, name, _priced_months(tariff), tariff.status, months_lacking, confirmed]


def _priced_months(tariff: TariffSummary) -> str:
    if tariff.priced_from is None:
        return phrase("none", context="prices")
    first = f"{tariff.priced_from:%Y-%m}"
    if tariff.priced_until is None:
        return phrase("{month} onwards", month=first)
    return phrase("{month} until {until}", month=first, until=f"{tariff.priced_until:%Y-%m}")
