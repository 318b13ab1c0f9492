"""`contador audit sample`."""

import sys
from datetime import date

import click

from contador.adapters.wording import phrase, word
from contador.application.audit.replay import describe_difference
from contador.application.audit.samples import BillSample, SampledBill, sample_bills
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.options import DAY
from contador.ops.cli.output import headings, print_json, print_table, progress, say, warn


@click.command()
@click.option("--size", type=int, required=True, metavar="N", help="How many bills to draw.")
@click.option("--seed", required=True, metavar="TEXT", help="The same seed draws the same bills.")
@click.option("--from", "start", type=DAY, help="Only bills booked on this day or later.")
@click.option("--until", type=DAY, help="Only bills booked before this day.")
@pass_call(as_of=True)
def sample(call: Call, size: int, seed: str, start: date | None, until: date | None) -> None:
    """Draw a sample of bills that anyone can draw again, and replay each one.

    The exit status is 1 if any of them differs from its replay.

    \b
    Example:
      contador audit sample --size 25 --seed 2025-audit --from 2025-01-01 --until 2026-01-01
    """
    with call.view() as view, progress(phrase("Replaying")):
        drawn = sample_bills(view, size=size, seed=seed, start=start, until=until)
    if call.as_json:
        print_json(drawn)
    else:
        _print(drawn)
    for bill in drawn.bills:
        if not bill.replays:
            warn(
                phrase(
                    "Bill {number} of account {account} does not replay:",
                    number=bill.number,
                    account=bill.account,
                )
            )
        for difference in bill.differences:
            warn("  " + word(describe_difference(difference)))
    if drawn.mismatches:
        sys.exit(1)


def _print(drawn: BillSample) -> None:
    if drawn.bills:
        columns = headings(
            "Bill", "Account", "Date", "Total>", "Currency", "Cancelled by", "Replay"
        )
        print_table(columns, map(_row, drawn.bills))
        say()
    say(
        phrase(
            'Drew {size:number} of {count:number} bill with the seed "{seed}", '
            "at position {position}.",
            'Drew {size:number} of {count:number} bills with the seed "{seed}", '
            "at position {position}.",
            size=drawn.size,
            count=drawn.population,
            seed=drawn.seed,
            position=drawn.position,
        )
    )


def _row(bill: SampledBill) -> tuple[object, ...]:
    about = bill.number, bill.account, bill.issued, bill.total, bill.currency, bill.cancelled_by
    return *about, phrase("Agrees" if bill.replays else "Differs")
