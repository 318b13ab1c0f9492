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
from contador.projections.ledger import entries_of_accounts, list_entries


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
    view: ReadView, accounts: Sequence[AccountRow], on: date | None
) -> list[AgedBalance]:
    ids = [row.id for row in accounts]
    entries, policies = view.ask(entries_of_accounts, ids), Policies(view.log.stream(POLICIES))
    days = dict.fromkeys(ids, on) if on else days_of_accounts(view, ids)
    return [
        aged_balance(row.id, row.currency, entries[row.id], policies, days[row.id])
        for row in accounts
    ]


def aged_balance_of(view: ReadView, account: str, on: date | None = None) -> AgedBalance:
    """On a day, or by default today at the account's supply point."""
    return _aged_balances(view, [known_account(view, account)], on)[0]


def debtors(
    view: ReadView, on: date | None = None, stage: str | None = None, window: Window | None = None
) -> Iterator[AgedBalance]:
    """The accounts that owe something, by id, from the end at which a window starts."""
    if stage is not None:
        stages = {s.name for policy in policies_at(view.log).values() for s in policy.stages or ()}
        if stage not in stages:
            hint = suggest(stage, sorted(stages))
            raise NotFound("ledger.no_stage", stage=stage, hint=hint, field="stage")
    window = (window or Window(PAGE))._replace(limit=PAGE)
    while rows := view.ask(list_accounts, window):
        owing = (aged for aged in _aged_balances(view, rows, on) if aged.balance > 0)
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
    entries = view.ask(entries_of_accounts, [row.id])[row.id]
    today = days_of_accounts(view, [row.id])[row.id]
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
    return trial_rows(chain.from_iterable(entry_pages(view, until=until)))


def check_days(start: date | None, until: date | None) -> None:
    if start and until:
        Period.checked(start, until)


def entry_pages(
    view: ReadView,
    account: str | None = None,
    start: date | None = None,
    until: date | None = None,
) -> Iterator[list[Entry]]:
    """The entries booked on some days, in the order of the log."""
    after = 0
    while page := view.ask(list_entries, Window(PAGE, after), account, start, until):
        yield page
        after = page[-1].position
