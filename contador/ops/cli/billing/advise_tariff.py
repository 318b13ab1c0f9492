"""`contador advise tariff`."""

from typing import Any

import click

from contador.adapters.wording import phrase, word
from contador.application.billing.advice import TariffOption, advise_tariff
from contador.ops.cli.billing.advice_options import subject_of, subject_options
from contador.ops.cli.billing.bill_view import days
from contador.ops.cli.calls import Call
from contador.ops.cli.output import headings, print_json, print_table, say


@click.command()
@subject_options
def tariff(call: Call, **asked: Any) -> None:
    """Price the same use on every eligible tariff.

    \b
    Examples:
      contador advise tariff --account A1 --from 2025-01-01 --until 2026-01-01
      contador advise tariff case.json
    """
    with subject_of(call, **asked) as subject:
        advice = advise_tariff(subject)
    if call.as_json:
        print_json(advice)
        return
    say(
        phrase(
            "The use of {days}, with taxes, in {currency}",
            days=days(advice.period),
            currency=advice.currency,
        )
    )
    say()
    rows = [
        (option.tariff, option.total, option.saving, _remarks(option)) for option in advice.options
    ]
    print_table(headings("Tariff", "Total>", "Saving>", "Remarks~"), rows)


def _remarks(option: TariffOption) -> str:
    notes = " ".join(map(word, option.notes))
    if option.current:
        return phrase("The present tariff. {notes}", notes=notes)
    return notes if option.eligible else phrase("Not eligible: {notes}", notes=notes)
