"""Reads issued bills and credit notes."""

from collections.abc import Collection, Iterator, Sequence
from decimal import Decimal
from typing import cast

from contador.adapters.log.store import PAGE, LogView
from contador.application.core.services import ReadView
from contador.domain.billing.bills import (
    Billed,
    BillIssued,
    PeriodBilled,
    bill_stream,
    billing_stream,
    live_claims,
)
from contador.domain.core.errors import NotFound
from contador.domain.core.events import Recorded
from contador.domain.core.money import ZERO
from contador.domain.core.periods import Period
from contador.projections.billing.bills import list_bills
from contador.projections.contracts.accounts import find_accounts
from contador.projections.core.base import Window

IssuedBill = Recorded[BillIssued]
# A bill or a credit note.
Document = Recorded[Billed]


def bills_at(log: LogView, positions: Sequence[int]) -> list[Document]:
    events = log.at(positions)
    return [cast(Document, events[position]) for position in positions]


def find_documents(log: LogView, numbers: Sequence[str]) -> dict[str, Document]:
    histories = log.streams(map(bill_stream, numbers)).values()
    documents = [cast(Document, history[0]) for history in histories if history]
    return {document.event.number: document for document in documents}


def find_bills(log: LogView, numbers: Sequence[str]) -> dict[str, IssuedBill]:
    """The same, leaving credit notes out."""
    return {
        number: cast(IssuedBill, document)
        for number, document in find_documents(log, numbers).items()
        if isinstance(document.event, BillIssued)
    }


def bill_numbered(log: LogView, number: str) -> Document:
    if document := find_documents(log, [number]).get(number):
        return document
    raise NotFound("billing.no_bill", number=number, field="number")


def claims_of(log: LogView, contracts: Collection[str]) -> dict[str, list[PeriodBilled]]:
    """The days that each contract's live bills cover, in order."""
    histories = log.streams(map(billing_stream, contracts))
    return {contract: live_claims(histories[billing_stream(contract)]) for contract in contracts}


def with_kwh(
    log: LogView, groups: Sequence[Sequence[PeriodBilled]]
) -> list[list[tuple[Period, Decimal]]]:
    """Each claim's days and energy. One of edition 1 does not have that, so its bill is read."""
    numbers = [claim.number for group in groups for claim in group if claim.kwh is None]
    older = (
        {n: issued.event.bill.kwh for n, issued in find_bills(log, numbers).items()}
        if numbers
        else {}
    )
    return [
        [(claim.period, claim.kwh or older.get(claim.number, ZERO)) for claim in group]
        for group in groups
    ]


def all_bills(view: ReadView, account: str | None = None) -> Iterator[Document]:
    """Bills and credit notes, oldest first, with never more than a page in memory."""
    if account is not None and not view.services.as_of().ask(find_accounts, [account]):
        raise NotFound("core.no_account", account=account, field="account")
    return _paged(view, None if account is None else [account])


def _paged(view: ReadView, accounts: list[str] | None) -> Iterator[Document]:
    after = 0
    while positions := view.ask(list_bills, Window(PAGE, after), accounts):
        yield from bills_at(view.log, positions)
        after = positions[-1]
