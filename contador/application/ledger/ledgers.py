"""The accounts' ledgers as a command reads them from the log, and adds to them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, date, datetime
from typing import cast

from contador.adapters.database.base import Database
from contador.adapters.log.store import UnitOfWork
from contador.application.billing.bills import find_bills, find_documents
from contador.application.contracts.accounts import load_accounts
from contador.application.ledger.stored import LedgerTail, RecordedEntry, StoredMovements
from contador.domain.billing.bills import BILLING, Billed, billing_stream, document_numbers
from contador.domain.contracts.accounts import Account
from contador.domain.core.events import Recorded
from contador.domain.ledger.brought_forward import BroughtForward
from contador.domain.ledger.days import account_day
from contador.domain.ledger.entries import (
    Entry,
    EntryPosted,
    ReferenceUsed,
    entries_of,
    reference_stream,
)
from contador.domain.ledger.references import by_reference

_NOT_YET_RECORDED = datetime.max.replace(tzinfo=UTC)


class Ledgers:
    """`added` has each account's events that are yet to commit.

    Given the database, it reads each account from a balance brought forward, where that is enough.
    """

    def __init__(self, uow: UnitOfWork, database: Database | None = None) -> None:
        self.uow, self._now = uow, uow.log.clock()
        self.added: defaultdict[str, list[Billed | EntryPosted]] = defaultdict(list)
        self._accounts: dict[str, Account] = {}
        self._debtors: dict[str, str | None] = {}
        self._stored = StoredMovements(uow, database)
        self._entries: dict[tuple[str, int], list[Entry]] = {}

    def accounts(self, ids: Iterable[str]) -> dict[str, Account]:
        wanted = set(ids)
        unread = load_accounts(self.uow, sorted(wanted - self._accounts.keys()))
        self._accounts |= {account.id: account for account in unread}
        return {name: self._accounts[name] for name in wanted}

    def account(self, name: str) -> Account:
        return self._accounts.get(name) or self.accounts([name])[name]

    def debtors_of(self, numbers: Iterable[str]) -> dict[str, str | None]:
        """The account of each of some bills, or None if there is no such bill."""
        wanted = set(numbers)
        if unread := sorted(number for number in wanted if number not in self._debtors):
            bills = find_bills(self.uow, unread)
            self._debtors |= dict.fromkeys(unread)
            self._debtors |= {number: bill.event.account for number, bill in bills.items()}
        return {number: self._debtors[number] for number in wanted}

    def today(self, account: str) -> date:
        return account_day(self.account(account).contracts.values(), self._now)

    def tails(self, accounts: Iterable[str]) -> dict[str, LedgerTail]:
        """Each account's latest movements, and at least those that were asked for before."""
        return self._stored.of(accounts)

    def histories(self, accounts: Iterable[str]) -> dict[str, list[RecordedEntry]]:
        """All of each account's stored movements."""
        tails = self._stored.of(accounts, lambda start, movements: False)
        return {account: tail.movements for account, tail in tails.items()}

    def history(self, account: str) -> list[RecordedEntry]:
        return self.histories([account])[account]

    def dated_from(self, days: Mapping[str, date]) -> dict[str, list[RecordedEntry]]:
        """Each account's movements, with at least all those that are dated on or after a day."""
        tails = self._stored.of(days, lambda start, movements: start.day < days[start.account])
        return {account: tail.movements for account, tail in tails.items()}

    def holders(self, references: Iterable[str]) -> dict[str, RecordedEntry]:
        """The stored entry that holds each reference, if one does."""
        wanted: defaultdict[str, list[str]] = defaultdict(list)
        for history in self.uow.streams(map(reference_stream, references)).values():
            if history:
                use = cast(ReferenceUsed, history[-1].event)
                wanted[use.account].append(use.reference)

        def has_them(start: BroughtForward, movements: list[RecordedEntry]) -> bool:
            return by_reference(movements).keys() >= set(wanted[start.account])

        holders: dict[str, RecordedEntry] = {}
        for account, tail in self._stored.of(wanted, has_them).items():
            held = by_reference(tail.movements)
            holders |= {name: held[name] for name in wanted[account] if name in held}
        return holders

    def is_reversed(self, entry: RecordedEntry) -> bool:
        account = entry.event.account
        tails = self._stored.of([account], lambda start, _: start.position <= entry.position)
        return any(later.event.reverses == entry.position for later in tails[account].movements)

    def new_reference(self, account: str) -> str:
        """For an entry that is given none: it is named after its place in the account's ledger."""
        added = [fact for fact in self.added.get(account, ()) if isinstance(fact, EntryPosted)]
        place = self.tails([account])[account].version + len(added) + 1
        taken = {fact.reference for fact in added}
        while (reference := f"{account}#{place}") in taken or self.holders([reference]):
            place += 1
        return reference

    def add(self, fact: EntryPosted) -> None:
        """Its account's tail must have been read, and so must its reference's holder."""
        if fact.reverses is None:
            self.uow.add(ReferenceUsed(reference=fact.reference, account=fact.account))
        self.uow.add(fact)
        self.added[fact.account].append(fact)

    def stored_entries(self, account: str) -> list[Entry]:
        """An account's entries, to decide on today and with those added. Due dates may be wrong."""
        added, today = self.added_entries(account), self.today(account)

        def holds(start: BroughtForward, movements: list[RecordedEntry]) -> bool:
            later = self._since(account, start, movements)
            return start.day <= today and start.holds_for([*later, *added])

        start, movements = self._stored.of([account], holds)[account]
        return [*([start] if start else []), *self._since(account, start, movements)]

    def read_ahead(self, accounts: Sequence[str]) -> None:
        """Read together what `stored_entries` will most likely need of several accounts."""
        self.accounts(accounts)
        self._read_entries(self.tails(accounts))

    def added_entries(self, account: str) -> list[Entry]:
        """Their positions only keep them in order, after the stored ones."""
        return _entries(
            [
                Recorded(fact, position, 0, _NOT_YET_RECORDED, "", "", None, b"")
                for position, fact in enumerate(self.added.get(account, ()), self.uow.position + 1)
            ]
        )

    def _since(
        self, account: str, start: BroughtForward | None, movements: list[RecordedEntry]
    ) -> list[Entry]:
        self._read_entries({account: LedgerTail(start, movements)})
        return self._entries[account, start.position if start else 0]

    def _read_entries(self, tails: Mapping[str, LedgerTail]) -> None:
        afters = {name: tail.start.position if tail.start else 0 for name, tail in tails.items()}
        if not (
            unread := {name: at for name, at in afters.items() if (name, at) not in self._entries}
        ):
            return
        numbers = self._document_numbers(unread)
        documents = find_documents(self.uow, [n for own in numbers.values() for n in own])
        for account, after in unread.items():
            own = (documents[number] for number in numbers[account] if number in documents)
            self._entries[account, after] = _entries([*own, *tails[account].movements])

    def _document_numbers(self, afters: Mapping[str, int]) -> dict[str, list[str]]:
        """Those of each account's documents that were issued after a position of its own."""
        owners = {stream: name for name in afters for stream in self._billing_streams(name)}
        numbers: dict[str, list[str]] = {account: [] for account in afters}
        # They are read up to their ends, so that a bill issued meanwhile stops the commit.
        histories = self.uow.streams_after(owners, min(afters.values()))
        self.uow.have_read(histories)
        for stream, account in owners.items():
            if stream not in histories:
                self.uow.last(stream)
            since = (r for r in histories.get(stream, ()) if r.position > afters[account])
            numbers[account] += document_numbers(since)
        return numbers

    def _billing_streams(self, account: str) -> set[str]:
        prefix = f"{account}:"
        # A retracted contract is no longer the account's, but its bills are.
        keys = (key for page in self.uow.keys(BILLING + prefix) for key in page)
        contracts = {prefix + key for key in keys if ":" not in key}
        return set(map(billing_stream, contracts.union(self.account(account).contracts)))


def _entries(events: Sequence[Recorded[Billed | EntryPosted]]) -> list[Entry]:
    return sorted(entries_of(events), key=lambda entry: entry.position)
