"""Gathers what a bill's or a statement's PDF shows."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import timedelta
from decimal import Decimal

from contador.adapters.documents.bill import BillContent, bill_pdf
from contador.adapters.documents.labels import document_wording
from contador.adapters.documents.pages import Parties, Pdf
from contador.adapters.documents.statement import statement_pdf
from contador.adapters.wording import Language, reading_as
from contador.application.billing.bills import Document, bills_at
from contador.application.billing.issuer import issuer_of
from contador.application.contracts.customers import personal_details
from contador.application.core.services import ReadView
from contador.application.ledger.balances import known_account
from contador.domain.billing.bills import Billed
from contador.domain.contracts.customers import PersonalDetails
from contador.domain.core.periods import Period
from contador.domain.ledger.days import account_day
from contador.domain.ledger.debts import balance_on, live_entries, owed_on
from contador.domain.ledger.entries import Entry, Kind
from contador.domain.ledger.statements import Statement
from contador.projections.billing.bills import cancellations
from contador.projections.contracts.accounts import contracts_of_accounts
from contador.projections.ledger import entries_of_accounts


def print_bill(view: ReadView, issued: Document, language: Language) -> Pdf:
    """Its figures are those of the moment of issue. The addresses are the view's."""
    fact, log = issued.event, view.services.log
    # A correction issues several documents in one transaction, whose events share an instant.
    before = log.view(issued.at - timedelta(microseconds=1)).position
    after = log.view(issued.at).position
    entries = [entry for entry in _entries(view, fact.account) if entry.position <= after]
    past = (
        earlier
        for earlier in _live_bills(view, entries)
        if earlier.contract == fact.contract and earlier.bill.period <= fact.bill.period
    )
    contracts = view.ask(contracts_of_accounts, [fact.account])[fact.account]
    day = max(fact.dated, account_day(contracts, issued.at))
    balance, debts = owed_on(entries, day)
    own = (debt for debt in debts if debt.kind is Kind.BILL and debt.reference == fact.number)
    content = BillContent(
        parties=_parties(view, fact.account),
        document=fact,
        due=next(entry.due for entry in entries if entry.position == issued.position),
        parts=[part for debt in own for part in debt.parts],
        balance_before=balance_on([entry for entry in entries if entry.position <= before], day),
        balance_after=balance,
        cancelled_by=view.ask(cancellations, [fact.number]).get(fact.number),
        past_kwh=_kwh(past),
    )
    with reading_as(document_wording(language, fact.bill.currency)):
        return bill_pdf(content)


def print_statement(view: ReadView, statement: Statement, language: Language) -> Pdf:
    entries, until = _entries(view, statement.account), statement.until
    past = _live_bills(view, [entry for entry in entries if not until or entry.booked < until])
    with reading_as(document_wording(language, statement.currency)):
        return statement_pdf(statement, _parties(view, statement.account), _kwh(past))


def _parties(view: ReadView, account: str) -> Parties:
    customer = known_account(view, account).customer
    details = personal_details(view, [customer]).get(customer, PersonalDetails())
    return Parties(issuer_of(view.log), account, details)


def _entries(view: ReadView, account: str) -> list[Entry]:
    return view.ask(entries_of_accounts, [account])[account]


def _live_bills(view: ReadView, entries: list[Entry]) -> list[Billed]:
    positions = [entry.position for entry in live_entries(entries) if entry.kind is Kind.BILL]
    return [issued.event for issued in bills_at(view.log, positions)]


def _kwh(bills: Iterable[Billed]) -> dict[Period, Decimal]:
    totals: dict[Period, Decimal] = defaultdict(Decimal)
    for issued in bills:
        for section in issued.bill.sections:
            totals[issued.bill.period] += section.quantities.amount("kwh")
    return totals
