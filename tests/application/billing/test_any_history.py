"""Random readings, corrections, revisions, payments and bill runs, against a fresh database."""

from contextlib import ExitStack
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from contador.application.audit.invariants import ledger_violations
from contador.application.audit.replay import replay_all
from contador.application.audit.retraction import retract
from contador.application.billing.bills import all_bills
from contador.application.billing.issuing import issue_bills
from contador.application.billing.rebilling import rebill
from contador.application.contracts.recording import record_contracts
from contador.application.ledger import balances as ledger
from contador.application.ledger.postings import record_payments, reverse_entry
from contador.application.metering.readings import record_readings, usage_of
from contador.application.tariffs.prices import revise_prices
from contador.domain.contracts.accounts import ContractRequest
from contador.domain.core.events import CommandMeta
from contador.domain.core.periods import Period
from contador.domain.ledger.entries import Kind
from contador.domain.ledger.movements import Movement
from contador.domain.metering.curves import Curve
from contador.domain.metering.readings import Delivery
from contador.domain.tariffs.revisions import PriceRow
from contador.ops.wiring import open_services
from contador.projections.contracts.accounts import contracts_of_accounts

CLERK = CommandMeta(actor="clerk", reason="Generated")
STARTS = [date(2025, 9, 1), date(2025, 10, 1), date(2025, 11, 1), date(2025, 12, 1)]
TODAY = STARTS[-1]
BLOCKS = {f"block.{n}": str(2 + n) for n in (1, 2, 3, 4)}
# Time bands with taxes, and a quota that makes each bill depend on those before it. Each has its
# zone, its contract's prices, the price that is revised, and the terms for a choice from 1 to 3.
SUPPLIES = {
    "HOME": ("es/2.0TD", "Europe/Madrid", {}, "energy_toll.P1"),
    "FARM": ("mx/9CU", "America/Mexico_City", BLOCKS, "energy"),
}
TERMS = {
    "HOME": lambda n: {"contracted_kw": f"{3 * n}/{3 * n}", "access_only": "true"},
    "FARM": lambda n: {"quota_kwh": str(700 * n), "voltage": "low"},
}
accounts, months = st.sampled_from(list(SUPPLIES)), st.integers(0, 2)


class Office:
    """Records facts as they are given, and remembers the last word on each."""

    def __init__(self, stack):
        path = Path(stack.enter_context(TemporaryDirectory())) / "contador.db"
        noon = datetime(2025, 12, 1, 12, tzinfo=UTC)
        self.services = stack.enter_context(
            open_services(str(path), create=True, clock=lambda: noon)
        )
        self.facts = {}

    def state(self, kind, key, value):
        self.facts[kind, key] = value
        return getattr(self, kind)(*key, value).position

    def terms(self, account, day, choice):
        return self._contract(account, day, choice, None)

    def until(self, account, until):
        return self._contract(account, STARTS[0], self.facts["terms", (account, STARTS[0])], until)

    def readings(self, account, month, watt_hours):
        start = np.arange(*Period(*STARTS[month : month + 2]).instants(SUPPLIES[account][1]), 3600)
        rows = np.arange(len(start))
        curve = Curve(start, start + 3600, {"kwh": (watt_hours + rows % 24 * 10) * 1000})
        return record_readings(self.services, CLERK, lambda _: [Delivery(account, curve, rows)])

    def price(self, account, month, cents):
        tariff, _, _, name = SUPPLIES[account]
        row = PriceRow(None, *STARTS[month : month + 2], "official", {name: Decimal(cents) / 100})
        return revise_prices(self.services, CLERK, [(tariff, row)])

    def payment(self, account, reference, amount):
        paid = Movement(kind=Kind.PAYMENT, account=account, amount=amount, reference=reference)
        return record_payments(self.services, CLERK, [paid])

    def balances(self):
        now = self.services.as_of()
        return {each: ledger.aged_balance_of(now, each, TODAY).balance for each in SUPPLIES}

    def answers(self, position):
        then = self.services.as_of(position)
        return (
            [each.event for each in all_bills(then)],
            list(ledger.journal(then)),
            list(ledger.debtors(then, TODAY + timedelta(45))),
            [usage_of(then, each) for each in SUPPLIES],
            then.ask(contracts_of_accounts, list(SUPPLIES)),
        )

    def rows(self):
        tables = [table for each in self.services.projector.projections for table in each.tables]
        with self.services.database.reading() as connection:
            return {t.name: sorted(map(repr, connection.execute(t.select()))) for t in tables}

    def _contract(self, account, day, choice, until):
        tariff, timezone, prices, _ = SUPPLIES[account]
        request = ContractRequest(
            account=account,
            meter=account,
            tariff=tariff,
            timezone=timezone,
            start=day,
            until=until,
            terms=TERMS[account](choice),
            prices=prices,
        )
        return record_contracts(self.services, CLERK, [request])


class AnyHistory(RuleBasedStateMachine):
    def __init__(self):
        super().__init__()
        self.stack = ExitStack()
        self.office = Office(self.stack)
        self.services, self.answered, self.payments = self.office.services, {}, 0
        for account in SUPPLIES:
            self.office.state("terms", (account, STARTS[0]), 1)
        for month in range(3):
            self.office.state("price", ("FARM", month), 70)
        # October's readings are late.
        for key in ((account, month) for account in SUPPLIES for month in (0, 2)):
            self.office.state("readings", key, 500)
        self.bill()

    @rule(account=accounts, month=months, watt_hours=st.integers(0, 2000))
    def read(self, account, month, watt_hours):
        self.office.state("readings", (account, month), watt_hours)

    @rule(account=accounts, month=months, cents=st.integers(1, 200))
    def revise_a_price(self, account, month, cents):
        self.office.state("price", (account, month), cents)

    @rule(account=accounts, day=st.sampled_from([1, 9]), choice=st.integers(1, 3))
    def change_a_contract(self, account, day, choice):
        key = account, STARTS[0].replace(day=day)
        # Terms that are in force already are not recorded, and so would not outlast a correction.
        if ("terms", key) in self.office.facts or choice != self.first_terms(account):
            self.office.state("terms", key, choice)

    def first_terms(self, account):
        return self.office.facts["terms", (account, STARTS[0])]

    @rule(account=accounts, days=st.integers(10, 100))
    def move_out(self, account, days):
        self.office.state("until", (account,), STARTS[0] + timedelta(days))

    @rule(account=accounts, cents=st.integers(1, 300_000))
    def pay(self, account, cents):
        self.payments += 1
        self.office.state("payment", (account, f"P{self.payments}"), Decimal(cents) / 100)

    @precondition(lambda self: any(kind == "payment" for kind, _ in self.office.facts))
    @rule()
    def bounce(self):
        fact = next(each for each in self.office.facts if each[0] == "payment")
        reverse_entry(self.services, CLERK, fact[1][1])
        del self.office.facts[fact]

    @rule(account=accounts, month=months, kind=st.sampled_from(["readings", "price"]))
    def import_by_mistake(self, account, month, kind):
        billed = self.office.facts.get((kind, (account, month)))
        mistake = getattr(self.office, kind)(account, month, 5000).position
        if billed is not None:
            rebill(self.services, CLERK)
        self.remember()
        retract(self.services, CLERK, mistake)

    @rule()
    def bill(self):
        issue_bills(self.services, CLERK)

    @rule()
    def correct(self):
        rebill(self.services, CLERK)
        position = self.services.log.position
        assert rebill(self.services, CLERK).position == position

    def remember(self):
        position = self.services.log.position
        if position not in self.answered:
            self.answered[position] = self.office.answers(position)

    @invariant()
    def the_books_balance(self):
        self.remember()
        now = self.services.as_of()
        rows = ledger.trial_balance(now)
        for account in SUPPLIES:
            found = ledger.aged_balance_of(now, account, TODAY)
            net = {
                e.ledger_account: e.debit - e.credit for e in rows if e.currency == found.currency
            }
            assert sum(net.values()) == 0
            assert net["receivable"] == found.balance
            assert sum(each.outstanding for each in found.debts) == max(found.balance, 0)

    def teardown(self):
        with self.stack:
            self.bill()
            self.correct()
            assert self.office.balances() == self.fresh_balances()
            assert list(ledger_violations(self.services.log.view())) == []
            assert replay_all(self.services.log.view()).mismatches == []
            assert {at: self.office.answers(at) for at in self.answered} == self.answered
            rows = self.office.rows()
            self.services.projector.rebuild()
            assert self.office.rows() == rows

    def fresh_balances(self):
        fresh = Office(self.stack)
        for (kind, key), value in self.office.facts.items():
            fresh.state(kind, key, value)
        issue_bills(fresh.services, CLERK)
        return fresh.balances()


TestAnyHistory = AnyHistory.TestCase
TestAnyHistory.settings = settings(max_examples=6, stateful_step_count=20)
