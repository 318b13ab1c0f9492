"""`contador advise tariff`."""

from typing import Any

import click

from contador.application.billing.advice import Option, advise_tariff
from contador.ops.cli.billing.advice_options import subject_of, subject_options
from contador.ops.cli.billing.bill_view import days
from contador.ops.cli.output import print_json, print_table, say


@click.command()
@subject_options
def tariff(as_json: bool, **asked: Any) -> None:
    """Price the same use on every eligible tariff.

    \b
    Examples:
      contador advise tariff --account A1 --from 2025-01-01 --until 2026-01-01
      contador advise tariff case.json
    """
    with subject_of(**asked) as subject:
        advice = advise_tariff(subject)
    if as_json:
        print_json(advice)
        return
    say(f"The use of {days(advice.period)}, with taxes, in {advice.currency}\n")
    rows = [(each.tariff, each.total, each.saving, _remarks(each)) for each in advice.options]
    print_table(["Tariff", "Total>", "Saving>", "Remarks~"], rows)


def _remarks(option: Option) -> str:
    lead = "The present tariff." if option.current else "" if option.eligible else "Not eligible:"
    return " ".join([lead, *option.notes]).strip()
