"""`contador rebill`."""

import sys
from datetime import date

import click

from contador.adapters.log.store import LogView
from contador.application.billing.rebilling import Rebilling, pending_corrections
from contador.application.billing.rebilling import rebill as correct_bills
from contador.application.billing.stale_bills import Correction
from contador.application.core.commands import CommandResult, command_meta
from contador.domain.core.money import NOTHING
from contador.ops.cli.billing.bill_view import days
from contador.ops.cli.billing.correction_view import explained_json, movement, print_explained
from contador.ops.cli.options import DAY, common, key_option, reason_option
from contador.ops.cli.output import count, print_json, print_table, progress, say, warn
from contador.ops.wiring import local_actor, open_services

_MOST_SHOWN = 5


@click.command()
@click.option("--account", metavar="ID", help="This account's bills only, each in full.")
@click.option("--issued", type=DAY, help="The date of the corrections.  [default: today]")
@click.option("--dry-run", is_flag=True, help="Show what would be corrected, and issue nothing.")
@reason_option
@key_option
@common
def rebill(
    account: str | None,
    issued: date | None,
    dry_run: bool,
    reason: str | None,
    key: str | None,
    db: str,
    as_json: bool,
) -> None:
    """Correct the bills whose readings, prices or contract have changed.

    Each is cancelled by a credit note and issued again. One that would rise after the back-billing
    limit is refused, and stands. The exit status is 1 if a bill could not be computed again.

    \b
    Example:
      contador rebill --dry-run
    """
    meta = command_meta(local_actor(), key=key, reason=reason)
    with open_services(db, long_run=True) as services:
        with progress("Comparing") as advance:
            if dry_run:
                log = services.log.view()
                done = CommandResult(
                    pending_corrections(log, issued or services.clock(), account), log.position
                )
            else:
                done = correct_bills(
                    services, meta, account=account, issued=issued, progress=advance
                )
        result, log = done.result, services.log.view(done.position)
        if as_json:
            print_json(
                {
                    "corrected": 0 if dry_run else len(result.corrections),
                    "affected": len(result.corrections) + len(result.refused),
                    "refused": len(result.refused),
                    "failed": len(result.failures),
                    "corrections": [explained_json(log, each) for each in result.corrections],
                    "refusals": [explained_json(log, each) for each in result.refused],
                    "failures": result.failures,
                    "position": done.position,
                }
            )
        else:
            _show(log, result.corrections, in_full=bool(account))
            say(_summary(result, dry_run=dry_run))
    for each in result.refused:
        warn(f"{_title(each)}, is refused. {each.refusal}")
    for failure in result.failures:
        warn(f"Account {failure.account} was not rebilled: {failure.message}")
    if result.failures:
        sys.exit(1)


def _show(log: LogView, corrections: list[Correction], *, in_full: bool) -> None:
    if not in_full and len(corrections) > _MOST_SHOWN:
        print_table(
            ["Bill", "Account", "Period", "Change>", "Credit note", "New bill"],
            [
                (e.number, e.account, days(e.period), _movement(e), e.credit_note, e.replacement)
                for e in corrections
            ],
        )
        say("\nFor the lines and causes: contador explain BILL, or in a dry run, --account ID")
        return
    for each in corrections:
        say(f"{_title(each)}\n")
        print_explained(log, each)
        if each.credit_note:
            new = f", and bill {each.replacement} replaces it" if each.replacement else ""
            say(f"\nCredit note {each.credit_note} cancels it{new}.")
        say()


def _title(each: Correction) -> str:
    return f"Bill {each.number}, account {each.account}, {days(each.period)}: {_movement(each)}"


def _movement(each: Correction) -> str:
    return movement(each.before, each.after or NOTHING, each.currency)


def _summary(result: Rebilling, *, dry_run: bool) -> str:
    text = f"{count(len(result.corrections), 'bill')} {'would be ' * dry_run}corrected."
    if result.refused:
        text += f" {len(result.refused):,} refused."
    return f"{text} {len(result.failures):,} failed." if result.failures else text
