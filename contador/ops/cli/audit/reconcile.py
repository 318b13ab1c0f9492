"""`contador reconcile`."""

import sys
from datetime import date

import click

from contador.adapters.wording import phrase
from contador.application.audit import reconciliation
from contador.application.audit.reconciliation import ContractDays, EnergyAccount, Reconciliation
from contador.domain.core.periods import Period
from contador.ops.cli.billing.bill_view import days
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.options import DAY
from contador.ops.cli.output import headings, print_json, print_table, say, warn


@click.command()
@click.option("--from", "start", type=DAY, required=True, help="The first day.")
@click.option("--until", type=DAY, required=True, help="The first day left out.")
@click.option("--account", metavar="ID", help="This account's supply points only.")
@pass_call(as_of=True)
def reconcile(call: Call, start: date, until: date, account: str | None) -> None:
    """Account for every metered kWh as billed, not yet billed, or vacant.

    The exit status is 1 if a live bill holds energy that the meters do not bear out.

    \b
    Example:
      contador reconcile --from 2025-10-01 --until 2025-11-01
    """
    period = Period.checked(start, until)
    with call.open() as services:
        result = reconciliation.reconcile(services.log.view(call.as_of), period, account)
    if call.as_json:
        print_json(result)
    else:
        _print(result)
    for finding in result.findings:
        warn(finding)
    for bill in result.overbilled:
        warn(
            phrase(
                "Bill {number} of account {account} holds {billed:number} kWh, and the meters show "
                "{metered:number}. Correct it with: contador rebill",
                number=bill.number,
                account=bill.account,
                billed=bill.billed_kwh,
                metered=bill.metered_kwh,
            )
        )
    if result.overbilled:
        sys.exit(1)


def _print(result: Reconciliation) -> None:
    rows = [(own.supply, ", ".join(own.accounts), *_figures(own)) for own in result.supplies]
    print_table(
        headings("Supply", "Accounts~", "Metered kWh>", "Billed>", "Not yet billed>", "Vacant>"),
        [*rows, None, (phrase("Total"), "", *_figures(result))],
    )
    if result.estimated_kwh or result.assessed_kwh:
        say(
            phrase(
                "Of what was metered, {estimated:number} kWh are estimated and "
                "{assessed:number} assessed.",
                estimated=result.estimated_kwh,
                assessed=result.assessed_kwh,
            )
        )
    _print_days(phrase("Days that no bill covers:"), result.unbilled_days)
    _print_days(
        phrase("Days that lack readings, so that their energy is not counted:"), result.unread_days
    )


def _figures(account: EnergyAccount) -> tuple[object, ...]:
    return account.metered_kwh, account.billed_kwh, account.unbilled_kwh, account.vacant_kwh


def _print_days(title: str, listed: list[ContractDays]) -> None:
    if listed:
        say()
        say(title)
        print_table(
            headings("Contract", "Period"), [(own.contract, days(own.period)) for own in listed]
        )
