"""`contador contract`."""

from datetime import date
from typing import Any

import click

from contador.adapters.wording import phrase
from contador.application.billing import contract_mending
from contador.application.contracts.amending import NewCycle, NewDates
from contador.application.contracts.vacancies import VacancyRequest
from contador.domain.contracts.customers import PersonalDetails
from contador.ops.cli.billing.mending import mending_options
from contador.ops.cli.calls import Call
from contador.ops.cli.contracts.amendment_view import named_contract, report_amendment
from contador.ops.cli.options import DAY

_contract_argument = click.argument("name", metavar="CONTRACT")


@click.group()
def contract() -> None:
    """Void a contract, correct its dates or cycle, or bill a vacancy.

    CONTRACT is an id such as A1:1, or an account that has only one. Each command needs --reason,
    or --preview. `contador rebill` then corrects the bills.

    \b
    Example:
      contador contract dates A1 --until 2026-03-15 --preview
    """


@contract.command()
@_contract_argument
@mending_options
def void(call: Call, name: str, preview: bool) -> None:
    """Take back a contract that should never have existed.

    It frees its meter, and its id is never used again. `contador rebill` credits its bills.

    \b
    Example:
      contador contract void A1:2 --reason "Opened twice"
    """
    with call.open() as services:
        done = contract_mending.void_contract(services, call.meta, name, preview=preview)
    summary = phrase("Contract {contract} is void.", contract=named_contract(done))
    report_amendment(call, done, summary)


@contract.command()
@_contract_argument
@click.option("--from", "start", type=DAY, help="Its first day.")
@click.option("--until", type=DAY, help="The first day after it.")
@click.option("--no-end", is_flag=True, help="Cancel its end.")
@mending_options
def dates(call: Call, name: str, preview: bool, **given: Any) -> None:
    """Move either end of a contract, either way.

    The terms in force on the new first day hold from it. Its billing periods do not move.

    \b
    Examples:
      contador contract dates A1 --from 2026-01-10 --reason "The keys were handed over late"
      contador contract dates A1:1 --no-end --reason "The tenant stays"
    """
    with call.open() as services:
        done = contract_mending.move_contract_dates(
            services, call.meta, name, NewDates(**given), preview=preview
        )
    summary = phrase("Contract {contract} has its new dates.", contract=named_contract(done))
    report_amendment(call, done, summary)


@contract.command()
@_contract_argument
@click.option("--months", "cycle_months", type=int, metavar="1|2", help="Months between bills.")
@click.option(
    "--anchor-day", type=int, metavar="N", help="The day of the month on which periods start."
)
@click.option(
    "--by-readings/--by-anchor",
    "reading_to_reading",
    default=None,
    help="End periods on the days on which the meter was read, or on the anchor day.",
)
@click.option("--from", "start", type=DAY, help="The first day.  [default: the contract's]")
@mending_options
def cycle(call: Call, name: str, preview: bool, **given: Any) -> None:
    """Change a contract's billing cycle, even after it was billed.

    All its other terms and prices stay, in every dated change.

    \b
    Example:
      contador contract cycle A1 --months 2 --reason "It is read every two months"
    """
    with call.open() as services:
        done = contract_mending.set_contract_cycle(
            services, call.meta, name, NewCycle(**given), preview=preview
        )
    summary = phrase("Contract {contract} has its new cycle.", contract=named_contract(done))
    report_amendment(call, done, summary)


@contract.command()
@click.argument("meter")
@click.option("--account", required=True, metavar="OWNER", help="The account to bill, new or not.")
@click.option("--from", "start", type=DAY, help="The first day.  [default: the first contract's]")
@click.option("--until", type=DAY, help="The first day left out.  [default: no end]")
@click.option("--customer", metavar="ID", help="The owner's id.  [default: the account's]")
@click.option("--name", help="The owner's name.")
@click.option("--address", help="The owner's postal address.")
@click.option("--identity-number", help="The owner's tax or identity number.")
@click.option("--email", help="The owner's e-mail address.")
@click.option("--phone", help="The owner's telephone number.")
@mending_options
def vacancy(
    call: Call,
    meter: str,
    account: str,
    start: date | None,
    until: date | None,
    customer: str | None,
    preview: bool,
    **details: str | None,
) -> None:
    """Bill the days with no tenant at a meter's supply point to its owner.

    It opens a contract for each vacant span, on the terms of the contract before it. Such a
    contract gives way by itself to a tenant who is recorded later.

    \b
    Example:
      contador contract vacancy M1 --account OWNER1 --reason "Clause 12 of the supply terms"
    """
    request = VacancyRequest(
        meter=meter,
        account=account,
        start=start,
        until=until,
        customer=customer,
        details=PersonalDetails(**details),
    )
    with call.open() as services:
        done = contract_mending.bill_vacancy(services, call.meta, request, preview=preview)
    summary = phrase(
        "{count:number} contract is opened for account {account}.",
        "{count:number} contracts are opened for account {account}.",
        count=len(done.result.result.contracts),
        account=account,
    )
    report_amendment(call, done, summary)
