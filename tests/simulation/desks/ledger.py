"""Steps on the ledger, and looks at the reports whose answers must never change."""

from contador.application.billing.bills import all_bills
from contador.application.ledger import balances
from contador.application.ledger.closing import close_books
from contador.application.ledger.moves import move_payment
from contador.application.ledger.postings import post_entry, record_payments, reverse_entry
from contador.application.metering.readings import usages
from contador.domain.ledger.entries import Kind
from contador.domain.ledger.movements import Movement
from contador.projections.contracts.accounts import contracts_of_accounts
from tests.simulation.desks.notes import CLERK


class LedgerDesk:
    def pay(self, reference, account):
        [true] = (payment for payment in self.truth.payments if payment.reference == reference)
        paid = Movement(
            kind=Kind.PAYMENT,
            account=account,
            amount=true.amount,
            day=true.day,
            reference=reference,
        )
        done = record_payments(self.services, CLERK, [paid])
        if done.result.posted:
            self.notes.bounced.discard(reference)
            self.notes.stated(("pay", reference), done.position, account)

    def move_payment(self, reference, account):
        move_payment(self.services, CLERK, reference, account)
        statements = self.notes.statements["pay", reference]
        statements[-1] = statements[-1][0], account

    def bounce(self, reference):
        reverse_entry(self.services, CLERK, reference)
        self.notes.bounced.add(reference)

    def write_off(self, account):
        done = post_entry(self.services, CLERK, Movement(kind=Kind.WRITE_OFF, account=account))
        self.notes.written_off[account] += sum(done.result.totals.values())

    def close(self, until):
        report = close_books(self.reports, CLERK, until).result.report
        journal = list(balances.journal(self.reports.as_of(), until=until))
        self.notes.closings.append((report, journal))

    def look(self):
        position = self.services.log.position
        self.notes.answers[position] = self.answers(position)

    def answers(self, position):
        then = self.reports.as_of(position)
        meters = [meter.name for site in self.truth.sites.values() for meter in site.meters]
        return (
            [recorded.event for recorded in all_bills(then)],
            list(balances.journal(then)),
            list(balances.debtors(then, self.truth.until)),
            usages(then, [(meter, None, None) for meter in meters]),
            then.ask(contracts_of_accounts, list(self.truth.tenancies)),
        )
