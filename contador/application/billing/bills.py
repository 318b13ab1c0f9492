"""Reads issued bills and credit notes."""

from collections.abc import Iterator, Sequence
from typing import cast

from contador.adapters.log.store import PAGE, LogView
from contador.application.core.services import ReadView
from contador.domain.billing.bills import Billed, BillIssued, bill_stream
from contador.domain.core.errors import NotFound
from contador.domain.core.events import Recorded
from contador.projections.billing.bills import list_bills
from contador.projections.contracts.accounts import find_accounts
from contador.projections.core.base import Window

IssuedBill = Recorded[BillIssued]
# A bill or a credit note.
Document = Recorded[Billed]


def bills_at(log: LogView, positions: Sequence[int]) -> list[Document]:
    found = log.at(positions)
    return [cast(Document, found[position]) for position in positions]


def find_documents(log: LogView, numbers: Sequence[str]) -> dict[str, Document]:
    histories = log.streams(map(bill_stream, numbers)).values()
    issued = [cast(Document, history[0]) for history in histories if history]
    return {each.event.number: each for each in issued}


def find_bills(log: LogView, numbers: Sequence[str]) -> dict[str, IssuedBill]:
    """The same, leaving credit notes out."""
    return {
        number: cast(IssuedBill, each)
        for number, each in find_documents(log, numbers).items()
        if isinstance(each.event, BillIssued)
    }


def bill_numbered(log: LogView, number: str) -> Document:
    if found := find_documents(log, [number]).get(number):
        return found
    raise NotFound(f'There is no bill "{number}".', field="number")


def all_bills(snapshot: ReadView, account: str | None = None) -> Iterator[Document]:
    """Oldest first, and never more than a page in memory."""
    if account is not None and not snapshot.services.as_of().ask(find_accounts, [account]):
        raise NotFound(f'There is no account "{account}".', field="account")
    return _paged(snapshot, None if account is None else [account])


def _paged(snapshot: ReadView, accounts: list[str] | None) -> Iterator[Document]:
    after = 0
    while positions := snapshot.ask(list_bills, Window(PAGE, after), accounts):
        yield from bills_at(snapshot.log, positions)
        after = positions[-1]
