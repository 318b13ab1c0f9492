"""Generated years of bills and payments. Every bill is a copy of a real one, with other figures."""

import random
from collections import Counter
from copy import copy
from datetime import date, timedelta
from decimal import Decimal
from functools import partial

import numpy as np
from msgspec.structs import replace

from contador.adapters.database.bookmarks import Bookmark
from contador.application.billing.claims import days_billed
from contador.application.billing.issuing import issue_bills
from contador.application.billing.suspects import REBILL
from contador.application.contracts.recording import record_contracts
from contador.application.core.commands import transact
from contador.application.core.previews import previewing
from contador.application.ledger.postings import post_entry, record_payments
from contador.application.metering.readings import record_readings
from contador.domain.billing.bills import (
    BillIssued,
    CreditNoteIssued,
    PeriodBilled,
    PeriodReleased,
    SeriesAdvanced,
    bill_number,
    series_stream,
)
from contador.domain.contracts.accounts import ContractRequest
from contador.domain.core.events import CommandMeta
from contador.domain.core.periods import Period, add_months
from contador.domain.ledger.entries import Kind
from contador.domain.ledger.movements import Movement
from contador.domain.metering.curves import Curve
from contador.domain.metering.readings import Delivery
from contador.projections.core.base import in_pages

META, ZONE = CommandMeta(actor="generator", reason="Generated"), "Europe/Madrid"
LAST_MONTH = Period(date(2025, 10, 1), date(2025, 11, 1))
# How an account pays, and how many in twenty do so.
HABITS = {"in full": 9, "late": 4, "odd cents": 3, "in part": 2, "in credit": 2}


class Books:
    """Each month has a bill for every account and, usually, a payment. All end in `LAST_MONTH`."""

    def __init__(self, services, accounts, months, seed=1):
        self.services, self.chance = services, random.Random(seed)
        starts = [add_months(LAST_MONTH.until, count) for count in range(-months, 1)]
        self.months = list(map(Period, starts, starts[1:]))
        self.accounts = [f"A{number}" for number in range(accounts)]
        habits = [habit for habit, count in HABITS.items() for _ in range(count)]
        self._habits = {name: habits[7 * n % 20] for n, name in enumerate(self.accounts)}
        self.bills = {account: [] for account in self.accounts}
        self._owed, self._numbers = Counter(), Counter()
        record_contracts(services, META, list(map(self._contract, self.accounts)))
        self._model = self._real_bill()

    def going_on_in(self, services):
        """The same books, in a copy of their database."""
        books = copy(self)
        books.services, books.chance = services, copy(self.chance)
        books.bills = {account: list(bills) for account, bills in self.bills.items()}
        books._owed, books._numbers = self._owed.copy(), self._numbers.copy()
        return books

    def live_through(self, month, corrected=0.01, written_off=0.001):
        """`corrected` and `written_off` are shares of the accounts."""
        self.bill(month)
        self.correct(month, self._some(corrected))
        record_payments(self.services, META, self.payments(month))
        if month.start.month % 3 == 0:
            self._write_off(month, 3 * written_off)

    def bill(self, month):
        for accounts in in_pages(self.accounts):
            transact(self.services, META, partial(self._bill, month, accounts))

    def correct(self, month, accounts, most_months_back=3):
        """As `rebill` would, with the ledger's part and the note of how far it has checked."""
        transact(self.services, META, partial(self._correct, month, accounts, most_months_back))
        log = self.services.log.view()
        self.services.bookmarks.write(REBILL, Bookmark(log.position), log)

    def payments(self, month):
        payments = (self._payment(account, month) for account in self.accounts)
        return [payment for payment in payments if payment]

    def _payment(self, account, month):
        habit, bills, owed = self._habits[account], self.bills[account], self._owed[account]
        bill = bills[-2] if habit == "late" and len(bills) > 1 else bills[-1]
        amount = {
            "in full": owed,
            "late": owed - bills[-1].bill.total,
            "odd cents": Decimal(int(owed)),
            "in part": round(owed * Decimal("0.6"), 2),
            "in credit": owed + 120,
        }[habit]
        if amount <= 0 or self.chance.random() < 0.05:
            return None
        self._owed[account] -= amount
        return Movement(
            kind=Kind.PAYMENT,
            account=account,
            amount=amount,
            day=month.until + timedelta(self.chance.randint(5, 25)),
            reference=f"TRF-{account}-{month.start:%Y%m}",
            bill=bill.number if int(account[1:]) % 3 else None,
        )

    def _write_off(self, month, share):
        day = month.until + timedelta(26)
        owing = [
            name for name in self._some(3 * share) if self._habits[name] in ("late", "in part")
        ]
        for account in owing:
            if self._owed[account] > 5:
                self._owed[account] -= 5
                given_up = Movement(
                    kind=Kind.WRITE_OFF, account=account, amount=Decimal(5), day=day
                )
                post_entry(self.services, META, given_up)

    def _some(self, share):
        return [account for account in self.accounts if self.chance.random() < share]

    def _bill(self, month, accounts, uow):
        days_billed(uow, (f"{account}:1" for account in accounts))
        for account in accounts:
            self.bills[account].append(self._issue(uow, account, month))
        self._advance(uow, "ES")

    def _correct(self, month, accounts, most_months_back, uow):
        days_billed(uow, (f"{account}:1" for account in accounts))
        documents, day = [], month.until + timedelta(2)
        for account in accounts:
            bills = self.bills[account]
            index = -self.chance.randint(1, min(most_months_back, len(bills)))
            old = bills[index]
            same = ("account", "contract", "meter", "cycle", "seen_position", "evidence")
            note = CreditNoteIssued(
                number=self._next("ES-CN"),
                bill=old.bill.mirrored(day),
                cancels=old.number,
                **{name: getattr(old, name) for name in same},
            )
            uow.add(note, PeriodReleased(old.contract, old.number, note.number, old.cycle))
            self._owed[account] -= old.bill.total
            bills[index] = self._issue(uow, account, old.cycle, replaces=old.number, reissued=day)
            documents += [note, bills[index]]
        if documents:
            self._advance(uow, "ES-CN", "ES")
            self.services.after_corrections(uow, documents)

    def _issue(self, uow, account, month, **correction):
        model, more = self._model.bill, Decimal(self.chance.randint(2000, 6000)) / 100
        lines = [replace(model.lines[0], amount=model.lines[0].amount + more), *model.lines[1:]]
        bill = replace(
            model, period=month, issued=month.until, lines=lines, total=model.total + more
        )
        owner = {"account": account, "contract": f"{account}:1", "meter": f"M-{account}"}
        issued = replace(
            self._model,
            number=self._next("ES"),
            cycle=month,
            seen_position=uow.position,
            bill=bill,
            **owner,
            **correction,
        )
        claim = PeriodBilled(issued.contract, month, issued.number, kwh=bill.kwh)
        uow.add(issued, replace(claim, seen_position=uow.position, issued=bill.issued))
        self._owed[account] += bill.total
        return issued

    def _next(self, series):
        self._numbers[series] += 1
        return bill_number(series, self._numbers[series])

    def _advance(self, uow, *names):
        for series in names:
            uow.last(series_stream(series))
            uow.add(SeriesAdvanced(series, self._numbers[series]))

    def _contract(self, account):
        return ContractRequest(
            account=account,
            meter=f"M-{account}",
            tariff="es/2.0TD",
            timezone=ZONE,
            start=self.months[0].start,
            until=LAST_MONTH.until,
            terms={"contracted_kw": "4.6/4.6", "access_only": True},
        )

    def _real_bill(self):
        """It is issued in a preview, and so takes no number."""
        services = previewing(self.services)
        start = np.arange(*LAST_MONTH.instants(ZONE), 3600)
        curve = Curve(start, start + 3600, {"kwh": np.full(len(start), 250_000)})
        delivery = Delivery.sorted("M-A0", curve, np.arange(len(start)))
        record_readings(services, META, lambda known: [delivery])
        issue_bills(services, META, LAST_MONTH, account="A0", issued=LAST_MONTH.until)
        [[issued]] = services.log.view().pages(BillIssued)
        return issued.event
