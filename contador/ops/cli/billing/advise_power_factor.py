"""`contador advise power-factor`."""

from typing import Any

import click

from contador.application.billing.advice import advise_power_factor
from contador.ops.cli.billing.advice_options import subject_of, subject_options
from contador.ops.cli.billing.bill_view import days
from contador.ops.cli.output import cell, print_json, print_table, say


@click.command("power-factor")
@subject_options
def power_factor(as_json: bool, **asked: Any) -> None:
    """Cost a poor power factor, and size its cure.

    \b
    Examples:
      contador advise power-factor case.json
      contador advise power-factor --account A1 --from 2025-01-01 --until 2026-01-01
    """
    with subject_of(**asked) as subject:
        advice = advise_power_factor(subject)
    if as_json:
        print_json(advice)
        return
    rows = [
        (
            days(each.period),
            each.power_factor,
            each.target,
            each.charge,
            each.saving,
            each.kvarh,
            each.kvar,
        )
        for each in advice.months
    ]
    headings = [
        "Days",
        "Power factor>",
        "Target>",
        "Charge>",
        "With tax>",
        "kVArh too many>",
        "kvar>",
    ]
    print_table(headings, rows)
    if advice.saving:
        say(
            f"\nA bank of {cell(advice.kvar)} kvar corrects the highest demand, and would have "
            f"saved {cell(advice.saving)} {advice.currency}.\nNone below "
            f"{cell(advice.steady_kvar)} kvar could remove the charge, even in use at all hours."
        )
    else:
        say("\nThe power factor costs nothing.")
