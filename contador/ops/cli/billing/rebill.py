"""`contador rebill`."""

import sys
from collections.abc import Iterator
from datetime import date

import click

from contador.adapters.log.store import LogView
from contador.adapters.wording import phrase
from contador.application.billing import rebilling
from contador.application.billing.corrections import Correction
from contador.application.billing.rebilling import Rebilling
from contador.ops.cli.billing.bill_view import days
from contador.ops.cli.billing.correction_view import (
    change_json,
    change_of,
    print_change,
    title_of,
    warn_of_standing,
)
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.options import DAY
from contador.ops.cli.output import headings, print_json, print_table, progress, say

_MOST_SHOWN = 5


@click.command()
@click.option("--account", metavar="ID", help="This account's bills only, each in full.")
@click.option("--issued", type=DAY, help="The date of the corrections.  [default: today]")
@click.option("--dry-run", is_flag=True, help="Show what would be corrected, and issue nothing.")
@pass_call(reason=True, key=True)
def rebill(call: Call, account: str | None, issued: date | None, dry_run: bool) -> None:
    """Correct the bills whose readings, prices or contract have changed.

    Each is cancelled by a credit note and issued again. A contract's net rise after the
    back-billing limit is refused, and its bills stand. The exit status is 1 if a bill could not be
    computed again, or its new version is held.

    \b
    Example:
      contador rebill --dry-run
    """
    with call.open(long_run=True) as services:
        with progress(phrase("Comparing")) as advance:
            done = rebilling.rebill(
                services,
                call.meta,
                account=account,
                issued=issued,
                dry_run=dry_run,
                progress=advance,
            )
        result, log = done.result, services.log.view(done.position)
        if call.as_json:
            print_json(_document(log, result, dry_run=dry_run) | {"position": done.position})
        else:
            if account or len(result.corrections) <= _MOST_SHOWN:
                _print_in_full(log, result.corrections)
            else:
                _print_list(result.corrections)
            say(" ".join(_summary(result, dry_run=dry_run)))
    warn_of_standing(result)
    if result.failures:
        sys.exit(1)


def _document(log: LogView, result: Rebilling, *, dry_run: bool) -> dict[str, object]:
    return {
        "corrected": 0 if dry_run else len(result.corrections),
        "affected": len(result.corrections) + len(result.refused),
        "refused": len(result.refused),
        "failed": len(result.failures),
        "held": sum(bool(failure.findings) for failure in result.failures),
        "corrections": [change_json(log, correction) for correction in result.corrections],
        "refusals": [change_json(log, correction) for correction in result.refused],
        "failures": result.failures,
    }


def _print_list(corrections: list[Correction]) -> None:
    rows = [
        (c.number, c.account, days(c.period), change_of(c), c.credit_note, c.replacement)
        for c in corrections
    ]
    print_table(headings("Bill", "Account", "Period", "Change>", "Credit note", "New bill"), rows)
    say()
    say(phrase("For the lines and causes: contador explain BILL, or in a dry run, --account ID"))


def _print_in_full(log: LogView, corrections: list[Correction]) -> None:
    for correction in corrections:
        say(title_of(correction))
        say()
        print_change(log, correction)
        if correction.credit_note:
            say()
            say(
                phrase(
                    "Credit note {note} cancels it, and bill {bill} replaces it."
                    if correction.replacement
                    else "Credit note {note} cancels it.",
                    note=correction.credit_note,
                    bill=", ".join([correction.replacement or "", *correction.further]),
                )
            )
        say()


def _summary(result: Rebilling, *, dry_run: bool) -> Iterator[str]:
    corrected = len(result.corrections)
    if dry_run:
        yield phrase(
            "{count:number} bill would be corrected.",
            "{count:number} bills would be corrected.",
            count=corrected,
        )
    else:
        yield phrase(
            "{count:number} bill corrected.", "{count:number} bills corrected.", count=corrected
        )
    if result.refused:
        yield phrase("{count:number} refused.", count=len(result.refused))
    if result.failures:
        yield phrase("{count:number} failed.", count=len(result.failures))
