"""The accounts' ledgers as a command reads them from the log, and adds to them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime
from typing import cast

from contador.adapters.log.store import UnitOfWork
from contador.application.billing.bills import find_documents
from contador.application.contracts.accounts import load_accounts
from contador.domain.billing.bills import BILLING, Billed, billing_stream, document_numbers
from contador.domain.billing.policies import Policies
from contador.domain.contracts.accounts import Account
from contador.domain.core.events import Recorded
from contador.domain.ledger.closings import Closings
from contador.domain.ledger.days import account_day
from contador.domain.ledger.entries import (
    Entry,
    EntryPosted,
    ReferenceUsed,
    entry_of,
    ledger_stream,
    reference_stream,
)
from contador.domain.ledger.references import by_reference

RecordedEntry = Recorded[EntryPosted]
_NOT_YET_RECORDED = datetime.max.replace(tzinfo=UTC)


class Ledgers:
    """It reads each stream once. `added` has each account's events that are yet to commit."""

    def __init__(self, uow: UnitOfWork) -> None:
        self.uow, self._now = uow, uow.log.clock()
        self.added: defaultdict[str, list[Billed | EntryPosted]] = defaultdict(list)
        self._accounts: dict[str, Account] = {}
        self._histories: dict[str, list[RecordedEntry]] = {}
        self._entries: dict[str, list[Entry]] = {}

    def accounts(self, ids: Iterable[str]) -> dict[str, Account]:
        wanted = set(ids)
        unread = load_accounts(self.uow, sorted(wanted - self._accounts.keys()))
        self._accounts |= {account.id: account for account in unread}
        return {name: self._accounts[name] for name in wanted}

    def account(self, name: str) -> Account:
        return self._accounts.get(name) or self.accounts([name])[name]

    def today(self, account: str) -> date:
        return account_day(self.account(account).contracts.values(), self._now)

    def histories(self, accounts: Iterable[str]) -> dict[str, list[RecordedEntry]]:
        """Each account's stored movements."""
        wanted = set(accounts)
        if unread := wanted - self._histories.keys():
            streams = self.uow.streams(map(ledger_stream, unread))
            for name in unread:
                self._histories[name] = cast(list[RecordedEntry], streams[ledger_stream(name)])
        return {name: self._histories[name] for name in wanted}

    def history(self, account: str) -> list[RecordedEntry]:
        return self.histories([account])[account]

    def holders(self, references: Iterable[str]) -> dict[str, RecordedEntry]:
        """The stored entry that holds each reference, if one does."""
        used = self.uow.streams(map(reference_stream, references)).values()
        uses = [cast(ReferenceUsed, history[-1].event) for history in used if history]
        histories = self.histories(use.account for use in uses)
        held = {account: by_reference(history) for account, history in histories.items()}
        return {
            use.reference: entry for use in uses if (entry := held[use.account].get(use.reference))
        }

    def is_reversed(self, entry: RecordedEntry) -> bool:
        history = self.history(entry.event.account)
        return any(later.event.reverses == entry.position for later in history)

    def new_reference(self, account: str) -> str:
        """For an entry that is given none: it is named after its place in the account's ledger."""
        added = [fact for fact in self.added.get(account, ()) if isinstance(fact, EntryPosted)]
        place = len(self.history(account)) + len(added) + 1
        taken = {fact.reference for fact in added}
        while (reference := f"{account}#{place}") in taken or self.holders([reference]):
            place += 1
        return reference

    def add(self, fact: EntryPosted) -> None:
        """Its account's history must have been read, and so must its reference's holder."""
        if fact.reverses is None:
            self.uow.add(ReferenceUsed(reference=fact.reference, account=fact.account))
        self.uow.add(fact)
        self.added[fact.account].append(fact)

    def stored_entries(self, account: str) -> list[Entry]:
        """An account's entries, to decide on. Their due dates are the default."""
        if account not in self._entries:
            recorded: list[Recorded[Billed | EntryPosted]] = [
                *find_documents(self.uow, self._document_numbers(account)).values(),
                *self.history(account),
            ]
            self._entries[account] = _entries(recorded)
        return self._entries[account]

    def added_entries(self, account: str) -> list[Entry]:
        """Their positions only keep them in order, after the stored ones."""
        return _entries(
            [
                Recorded(fact, position, 0, _NOT_YET_RECORDED, "", "", None, b"")
                for position, fact in enumerate(self.added[account], self.uow.position + 1)
            ]
        )

    def _document_numbers(self, account: str) -> list[str]:
        prefix = f"{account}:"
        # A retracted contract is no longer the account's, but its bills are.
        keys = (key for page in self.uow.keys(BILLING + prefix) for key in page)
        contracts = {prefix + key for key in keys if ":" not in key}
        contracts.update(self.account(account).contracts)
        histories = self.uow.streams(map(billing_stream, contracts)).values()
        return [number for history in histories for number in document_numbers(history)]


def _entries(events: Sequence[Recorded[Billed | EntryPosted]]) -> list[Entry]:
    policies, closings = Policies([]), Closings([])
    entries = (entry_of(recorded, policies, closings) for recorded in events)
    return sorted(entries, key=lambda entry: entry.position)
