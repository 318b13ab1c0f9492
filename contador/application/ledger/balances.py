"""Reads the ledger: balances, statements, ageing, the journal and the trial balance."""

from collections.abc import Iterator, Sequence
from datetime import UTC, date

from contador.adapters.log.store import PAGE
from contador.application.billing.policies import policies_at
from contador.application.core.services import ReadView
from contador.domain.billing.policies import POLICIES, Policies
from contador.domain.core.errors import NotFound, suggest
from contador.domain.core.names import identifier
from contador.domain.core.periods import Period
from contador.domain.ledger.debts import AgedBalance, standing
from contador.domain.ledger.entries import Entry
from contador.domain.ledger.statements import (
    JournalRow,
    Statement,
    TrialRow,
    journal_rows,
    statement,
    trial_rows,
)
from contador.projections.contracts.accounts import AccountRow, find_accounts, list_accounts
from contador.projections.core.base import Window
from contador.projections.ledger import entries_of_accounts, list_entries


def day_of(snapshot: ReadView) -> date:
    return snapshot.log.moment().astimezone(UTC).date()


def known_account(snapshot: ReadView, account: str) -> AccountRow:
    """An account that is opened after the snapshot is known too, and has nothing in it yet."""
    name = identifier(account, field="account")
    for each in (snapshot, snapshot.services.as_of()):
        if row := each.ask(find_accounts, [name]).get(name):
            return row
    raise NotFound(f'There is no account "{account}".', field="account")


def standings(snapshot: ReadView, accounts: Sequence[AccountRow], on: date) -> list[AgedBalance]:
    entries = snapshot.ask(entries_of_accounts, [each.id for each in accounts])
    policies = Policies(snapshot.log.stream(POLICIES))
    return [standing(each.id, each.currency, entries[each.id], policies, on) for each in accounts]


def standing_of(snapshot: ReadView, account: str, on: date) -> AgedBalance:
    return standings(snapshot, [known_account(snapshot, account)], on)[0]


def debtors(
    snapshot: ReadView, on: date, stage: str | None = None, window: Window | None = None
) -> Iterator[AgedBalance]:
    """The accounts that owe something, by id, from the end at which a window starts."""
    if stage is not None:
        stages = {s.name for each in policies_at(snapshot.log).values() for s in each.stages or ()}
        if stage not in stages:
            message = f'There is no stage "{stage}". {suggest(stage, sorted(stages))}'
            raise NotFound(message, field="stage")
    window = (window or Window(PAGE))._replace(limit=PAGE)
    while rows := snapshot.ask(list_accounts, window):
        owing = (each for each in standings(snapshot, rows, on) if each.balance > 0)
        found = [each for each in owing if stage in (None, each.stage)]
        yield from reversed(found) if window.backward else found
        window = (
            window._replace(before=rows[0].id)
            if window.backward
            else window._replace(after=rows[-1].id)
        )


def statement_of(
    snapshot: ReadView, account: str, start: date | None = None, until: date | None = None
) -> Statement:
    check_days(start, until)
    row = known_account(snapshot, account)
    entries = snapshot.ask(entries_of_accounts, [row.id])[row.id]
    return statement(row.id, row.currency, entries, start, until)


def journal(
    snapshot: ReadView,
    account: str | None = None,
    start: date | None = None,
    until: date | None = None,
) -> Iterator[JournalRow]:
    """In the order of the log, and never more than a page in memory."""
    check_days(start, until)
    name = None if account is None else known_account(snapshot, account).id
    return journal_rows(_entries(snapshot, name, start, until))


def trial_balance(snapshot: ReadView, until: date | None = None) -> list[TrialRow]:
    return trial_rows(_entries(snapshot, None, None, until))


def check_days(start: date | None, until: date | None) -> None:
    if start and until:
        Period.checked(start, until)


def _entries(
    snapshot: ReadView, account: str | None, start: date | None, until: date | None
) -> Iterator[Entry]:
    after = 0
    while page := snapshot.ask(list_entries, Window(PAGE, after), account, start, until):
        yield from page
        after = page[-1].position
