"""`contador advise power`."""

from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from typing import Any

import click

from contador.application.billing.advice import advise_power
from contador.domain.core.money import ZERO, number
from contador.ops.cli.billing.advice_options import subject_of, subject_options
from contador.ops.cli.billing.bill_view import days
from contador.ops.cli.output import cell, print_json, print_notes, print_table, say
from contador.tariffs_rules.advice.power import WATT, PowerAdvice, PowerCost

_COSTS = ["Power now>", "Excess now>", "Power at best>", "Excess at best>"]


@click.command()
@click.option(
    "--step", metavar="KW", default=str(WATT), show_default=True, help="Powers are multiples of it."
)
@subject_options
def power(step: str, as_json: bool, **asked: Any) -> None:
    """Find the cheapest contracted power.

    For a Spanish supply: from an account's curve, or from a CASE with tariff, terms and months,
    each of which has from, until and its highest kw by period.

    \b
    Examples:
      contador advise power maxima.json
      contador advise power --account A1 --from 2025-01-01 --until 2026-01-01 --step 1
    """
    with subject_of(**asked) as subject:
        advice = advise_power(subject, number(step))
    if as_json:
        print_json(advice)
        return
    by_band = _sums(advice, lambda each: each.band)
    powers = zip(advice.bands, advice.current_kw, advice.best_kw, strict=True)
    rows = [
        (
            band,
            max(c.highest_kw for c in advice.current if c.band == band),
            now,
            best,
            *by_band[band],
        )
        for band, now, best in powers
    ]
    print_table(["Period", "Highest kW>", "kW now>", "Best kW>", *_COSTS], rows)
    say()
    by_month = _sums(advice, lambda each: days(each.period))
    print_table(["Days", *_COSTS], [(month, *costs) for month, costs in by_month.items()])
    say(
        f"\nPower and excess cost {cell(advice.current_cost)} {advice.currency} now and "
        f"{cell(advice.best_cost)} at best, which saves {cell(advice.saving)} before tax."
    )
    print_notes(advice.notes)


def _sums(advice: PowerAdvice, key: Callable[[PowerCost], str]) -> dict[str, list[Decimal]]:
    def totals(costs: Sequence[PowerCost], name: str) -> Iterator[Decimal]:
        yield sum((each.power for each in costs if key(each) == name), ZERO)
        yield sum((each.excess for each in costs if key(each) == name), ZERO)

    names = map(key, advice.current)
    return {name: [*totals(advice.current, name), *totals(advice.best, name)] for name in names}
