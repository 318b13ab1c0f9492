"""The ledger's values as a person reads them."""

import click

from contador.adapters.wording import phrase, word
from contador.application.core.commands import CommandResult
from contador.application.ledger.postings import PostingResult
from contador.domain.core.messages import message
from contador.domain.core.money import Money
from contador.domain.ledger.entries import Kind
from contador.ops.cli.calls import Call
from contador.ops.cli.options import DAY
from contador.ops.cli.output import plain

on_option = click.option(
    "--on",
    type=DAY,
    help="Count payments up to this day, and judge on it what is late.  [default: today]",
)


def kind_name(kind: Kind) -> str:
    return word(message(f"label.entry.{kind}"))


def report_entry(call: Call, done: CommandResult[PostingResult], *, reversal: bool = False) -> None:
    """Say what became of the one entry that was to be posted or reversed."""
    result, [reference] = done.result, done.result.references
    if result.posted:
        [(currency, amount)] = result.totals.items()
        text = phrase(
            "Reversed {reference}, for {amount}."
            if reversal
            else "Posted {reference}, for {amount}.",
            reference=reference,
            amount=Money(amount, currency),
        )
    else:
        text = phrase(
            "{reference} had been reversed before. Nothing changed."
            if reversal
            else "{reference} had been posted before. Nothing changed.",
            reference=reference,
        )
    call.report(
        {"position": done.position, **plain(result)}, " ".join([text, *map(word, result.warnings)])
    )


outstanding_option = click.option(
    "--outstanding",
    is_flag=True,
    help="Leave settled debts out of the JSON too, which spares reading the whole history.",
)
