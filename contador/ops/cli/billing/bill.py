"""`contador bill`."""

import sys
from datetime import date
from functools import partial

import click

from contador.application.billing.bills import find_bills
from contador.application.billing.cycles import asked_period, issue_due
from contador.application.billing.issuing import BillRun, Failure, issue_bills
from contador.application.core.commands import command_meta
from contador.domain.core.money import Money
from contador.ops.cli.billing.bill_view import days, print_issued
from contador.ops.cli.options import DAY, common, key_option
from contador.ops.cli.output import count, print_json, print_table, progress, say, warn
from contador.ops.wiring import local_actor, open_services

_MOST_SHOWN = 3


@click.command()
@click.option("--from", "start", type=DAY, help="The first day billed.")
@click.option("--until", type=DAY, help="The first day not billed.")
@click.option("--account", metavar="ID", help="Bill this account only.")
@click.option("--issued", type=DAY, help="The issue date, which sets tax rates.  [default: today]")
@click.option("--dry-run", is_flag=True, help="Show what would be billed, and issue nothing.")
@key_option
@common
def bill(
    start: date | None,
    until: date | None,
    account: str | None,
    issued: date | None,
    dry_run: bool,
    key: str | None,
    db: str,
    as_json: bool,
) -> None:
    """Issue the bills that are due, or those of one period.

    With no dates, it bills every period of each contract's own cycle that has ended by the issue
    date. A bill that lacks a price or a reading fails by name, and the others are issued.

    \b
    Examples:
      contador bill --dry-run
      contador bill --from 2025-10-01 --until 2025-11-01
    """
    period, meta = asked_period(start, until), command_meta(local_actor(), key=key)
    issue = partial(issue_bills, period=period) if period else issue_due
    with open_services(db, long_run=True) as services:
        with progress("Billing") as advance:
            done = issue(
                services, meta, account=account, issued=issued, dry_run=dry_run, progress=advance
            )
        run = done.result
        if as_json:
            previews = {"would_issue": run.previews} if dry_run else {}
            print_json(_document(run) | previews | {"position": done.position})
        else:
            shown = run.issued if len(run.issued) <= _MOST_SHOWN else []
            for each in find_bills(services.log.view(), shown).values():
                print_issued(each)
                say()
            if run.previews:
                rows = [
                    (e.account, days(e.period), Money(e.total, e.currency)) for e in run.previews
                ]
                print_table(["Account", "Period", "Total>"], rows)
                say()
            say(_summary(run, dry_run=dry_run))
    _warn(run.failures)
    if run.failures:
        sys.exit(1)


def _document(run: BillRun) -> dict[str, object]:
    return {
        "issued": len(run.issued),
        "failed": len(run.failures),
        "already_billed": len(run.already_billed),
        "totals": run.totals,
        "failures": run.failures,
    }


def _summary(run: BillRun, *, dry_run: bool) -> str:
    totals = " and ".join(str(Money(amount, currency)) for currency, amount in run.totals.items())
    text = f"{count(len(run.issued or run.previews), 'bill')} {'would be ' * dry_run}issued"
    text += f", for {totals}." if totals else "."
    if run.already_billed:
        text += f" {len(run.already_billed):,} had been issued before."
    return f"{text} {len(run.failures):,} failed." if run.failures else text


def _warn(failures: list[Failure]) -> None:
    """A contract with no readings fails in every period, which is worth one line."""
    alike: dict[tuple[str, str], list[Failure]] = {}
    for each in failures:
        alike.setdefault((each.contract, each.code), []).append(each)
    for first, *others in alike.values():
        more = f" {count(len(others), 'later period')} failed too." * bool(others)
        warn(f"Account {first.account} was not billed: {first.message}{more}")
