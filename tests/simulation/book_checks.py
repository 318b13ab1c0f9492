"""Checks of the ledger against the clerk's own tally, and of the audit's promises."""

from collections import Counter

from contador.application.audit.replay import replay_all
from contador.application.audit.verification import verify
from contador.application.ledger import balances
from contador.application.ledger.revenue import revenue_report
from tests.simulation.failures import expect, require


def check_books(office, bills):
    _check_ledger(office, bills)
    _check_the_past_is_unchanged(office)
    _check_audit(office)


def _check_ledger(office, bills):
    truth, notes, now = office.truth, office.notes, office.reports.as_of()
    paid, cash, receivable = Counter(), Counter(), Counter()
    for payment in truth.payments:
        paid[payment.account] += 0 if payment.reference in notes.bounced else payment.amount
    for account in truth.tenancies:
        aged = balances.aged_balance_of(now, account)
        owed = sum(bill.total for bill in bills.get(account, ())) - paid[account]
        # What is written off can only lower a debt, and never below nothing.
        least = min(owed, max(owed - notes.written_off[account], 0))
        details = account, aged.balance, "is not in", (least, owed)
        require("a balance is bills less payments", least <= aged.balance <= owed, *details)
        debts = sum(debt.outstanding for debt in aged.debts)
        expect("debts add up to the balance", debts, max(aged.balance, 0), account)
        cash[aged.currency] += paid[account]
        receivable[aged.currency] += aged.balance
    rows = balances.trial_balance(now)
    for currency in cash:
        net = Counter(
            {r.ledger_account: r.debit - r.credit for r in rows if r.currency == currency}
        )
        got = net.total(), net["cash"], net["receivable"]
        expect("the trial balance adds up", got, (0, cash[currency], receivable[currency]))


def _check_the_past_is_unchanged(office):
    now = office.reports.as_of()
    for closed, journal in office.notes.closings:
        report = revenue_report(now, closed.start, closed.until)
        expect("closed figures never change", report.currencies, closed.currencies)
        expect("closed figures never change", [*balances.journal(now, until=closed.until)], journal)
        expect("control totals hold", report.failures, [])
    for position, answers in office.notes.answers.items():
        require("past answers never change", office.answers(position) == answers, position)


def _check_audit(office):
    services = office.reports
    expect("every bill replays", replay_all(services.log.view()).mismatches, [])
    expect("verify passes", verify(services).problems, [])
    rows = _rows(services)
    services.projector.rebuild()
    require("a rebuild changes nothing", _rows(services) == rows)


def _rows(services):
    tables = [table for projection in services.projector.projections for table in projection.tables]
    with services.database.reading() as connection:
        return {t.name: sorted(map(repr, connection.execute(t.select()))) for t in tables}
