"""Gathers what a bill's or a statement's PDF shows."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import timedelta
from decimal import Decimal

from contador.adapters.documents.bill import BillPaper, bill_pdf
from contador.adapters.documents.pages import Parties, Pdf
from contador.adapters.documents.statement import statement_pdf
from contador.adapters.documents.wording import Language
from contador.application.billing.bills import Document, bills_at
from contador.application.billing.issuer import issuer_of
from contador.application.contracts.customers import personal_details
from contador.application.core.services import ReadView
from contador.application.ledger.balances import known_account
from contador.domain.billing.bills import Billed
from contador.domain.contracts.customers import PersonalDetails
from contador.domain.core.periods import Period
from contador.domain.ledger.debts import standing_entries
from contador.domain.ledger.entries import Entry, Kind, balance_of
from contador.domain.ledger.statements import Statement
from contador.projections.billing.bills import cancellations
from contador.projections.ledger import entries_of_accounts


def print_bill(snapshot: ReadView, issued: Document, language: Language) -> Pdf:
    """Its figures are those of the moment of issue. The addresses are the snapshot's."""
    fact, log = issued.event, snapshot.services.log
    # A correction issues several documents in one transaction, whose events share an instant.
    before = log.view(issued.at - timedelta(microseconds=1)).position
    after = log.view(issued.at).position
    entries = [each for each in _entries(snapshot, fact.account) if each.position <= after]
    past = (
        each
        for each in _live_bills(snapshot, entries)
        if each.contract == fact.contract and each.bill.period <= fact.bill.period
    )
    paper = BillPaper(
        parties=_parties(snapshot, fact.account),
        fact=fact,
        due=next(each.due for each in entries if each.position == issued.position),
        balance_before=balance_of(each for each in entries if each.position <= before),
        balance_after=balance_of(entries),
        cancelled_by=snapshot.ask(cancellations, [fact.number]).get(fact.number),
        past_kwh=_kwh(past),
    )
    return bill_pdf(paper, language)


def print_statement(snapshot: ReadView, statement: Statement, language: Language) -> Pdf:
    entries, until = _entries(snapshot, statement.account), statement.until
    past = _live_bills(snapshot, [each for each in entries if not until or each.day < until])
    return statement_pdf(statement, _parties(snapshot, statement.account), _kwh(past), language)


def _parties(snapshot: ReadView, account: str) -> Parties:
    customer = known_account(snapshot, account).customer
    details = personal_details(snapshot, [customer]).get(customer, PersonalDetails())
    return Parties(issuer_of(snapshot.log), account, details)


def _entries(snapshot: ReadView, account: str) -> list[Entry]:
    return snapshot.ask(entries_of_accounts, [account])[account]


def _live_bills(snapshot: ReadView, entries: list[Entry]) -> list[Billed]:
    positions = [each.position for each in standing_entries(entries) if each.kind is Kind.BILL]
    return [each.event for each in bills_at(snapshot.log, positions)]


def _kwh(bills: Iterable[Billed]) -> dict[Period, Decimal]:
    totals: dict[Period, Decimal] = defaultdict(Decimal)
    for each in bills:
        for section in each.bill.sections:
            totals[each.bill.period] += section.quantities.amount("kwh")
    return totals
