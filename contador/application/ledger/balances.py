"""Reads the ledger: balances, statements, ageing, the journal and the trial balance."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import chain

from contador.adapters.log.store import PAGE
from contador.application.billing.policies import policies_at
from contador.application.core.services import ReadView
from contador.domain.billing.policies import POLICIES, Policies
from contador.domain.core.errors import NotFound
from contador.domain.core.messages import suggest
from contador.domain.core.names import identifier
from contador.domain.core.periods import Period
from contador.domain.ledger.ageing import AgedBalance, aged_balance
from contador.domain.ledger.days import account_day
from contador.domain.ledger.entries import Entry
from contador.domain.ledger.statements import (
    JournalRow,
    Statement,
    TrialRow,
    journal_rows,
    last_day_summed,
    statement,
    trial_rows,
)
from contador.projections.contracts.accounts import (
    AccountRow,
    contracts_of_accounts,
    find_accounts,
    list_accounts,
)
from contador.projections.core.base import Window
from contador.projections.ledger.balances import recent_entries
from contador.projections.ledger.entries import entries_of_accounts
from contador.projections.ledger.totals import list_entries, totals_before


def days_of_accounts(view: ReadView, accounts: Sequence[str]) -> dict[str, date]:
    """The view's day at each account's supply point."""
    moment, contracts = view.log.moment(), view.ask(contracts_of_accounts, accounts)
    return {account: account_day(contracts[account], moment) for account in accounts}


def known_account(view: ReadView, account: str) -> AccountRow:
    """An account, which must exist. One opened after the view counts, and is still empty."""
    name = identifier(account, field="account")
    for moment in (view, view.services.as_of()):
        if row := moment.ask(find_accounts, [name]).get(name):
            return row
    raise NotFound("core.no_account", account=account, field="account")


def _aged_balances(
    view: ReadView, accounts: Sequence[AccountRow], on: date | None, *, settled: bool
) -> list[AgedBalance]:
    """Listing the `settled` debts too takes each account's whole history."""
    ids, policies = [row.id for row in accounts], Policies(view.log.stream(POLICIES))
    days = dict.fromkeys(ids, on) if on else days_of_accounts(view, ids)
    if settled:
        entries = view.ask(entries_of_accounts, ids)
    else:
        entries = view.ask(recent_entries, ids, min(days.values()))
    aged = [
        aged_balance(row.id, row.currency, entries[row.id], policies, days[row.id])
        for row in accounts
    ]
    return aged if settled else [balance.without_settled() for balance in aged]


def aged_balance_of(
    view: ReadView, account: str, on: date | None = None, *, settled: bool = True
) -> AgedBalance:
    """On a day, or by default today at the account's supply point."""
    return _aged_balances(view, [known_account(view, account)], on, settled=settled)[0]


def debtors(
    view: ReadView,
    on: date | None = None,
    stage: str | None = None,
    window: Window | None = None,
    *,
    settled: bool = True,
) -> Iterator[AgedBalance]:
    """The accounts that owe something, by id, from the end at which a window starts."""
    if stage is not None:
        stages = {s.name for policy in policies_at(view.log).values() for s in policy.stages or ()}
        if stage not in stages:
            hint = suggest(stage, sorted(stages))
            raise NotFound("ledger.no_stage", stage=stage, hint=hint, field="stage")
    window = (window or Window(PAGE))._replace(limit=PAGE)
    while rows := view.ask(list_accounts, window):
        balances = _aged_balances(view, rows, on, settled=settled)
        owing = (aged for aged in balances if aged.balance > 0)
        at_stage = [aged for aged in owing if stage in (None, aged.stage)]
        if window.backward:
            yield from reversed(at_stage)
            window = window._replace(before=rows[0].id)
        else:
            yield from at_stage
            window = window._replace(after=rows[-1].id)


def statement_of(
    view: ReadView, account: str, start: date | None = None, until: date | None = None
) -> Statement:
    check_days(start, until)
    row = known_account(view, account)
    today = days_of_accounts(view, [row.id])[row.id]
    entries = view.ask(recent_entries, [row.id], last_day_summed(start, until, today))[row.id]
    return statement(row.id, row.currency, entries, start, until, today=today)


def journal(
    view: ReadView,
    account: str | None = None,
    start: date | None = None,
    until: date | None = None,
) -> Iterator[JournalRow]:
    """Each debit and credit in the order of the log, with never more than a page in memory."""
    check_days(start, until)
    name = None if account is None else known_account(view, account).id
    return journal_rows(chain.from_iterable(entry_pages(view, name, start, until)))


def trial_balance(view: ReadView, until: date | None = None) -> list[TrialRow]:
    totals = view.ask(totals_before, until)
    for page in entry_pages(view, until=until, after=totals.position):
        totals.add(page)
    return trial_rows(totals)


def check_days(start: date | None, until: date | None) -> None:
    if start and until:
        Period.checked(start, until)


def entry_pages(
    view: ReadView,
    account: str | None = None,
    start: date | None = None,
    until: date | None = None,
    after: int = 0,
) -> Iterator[list[Entry]]:
    """The entries booked on some days, in the order of the log."""
    while page := view.ask(list_entries, Window(PAGE, after), account, start, until):
        yield page
        after = page[-1].position
