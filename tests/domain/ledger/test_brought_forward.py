"""A balance brought forward, and the entries since, give what the whole history gives."""

import random
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal

import msgspec
import pytest

from contador.domain.billing.policies import Policies
from contador.domain.core.errors import Conflict
from contador.domain.core.periods import Period
from contador.domain.ledger.ageing import aged_balance
from contador.domain.ledger.brought_forward import BroughtForward, is_sufficient
from contador.domain.ledger.carrying import carried_forward
from contador.domain.ledger.entries import Kind
from contador.domain.ledger.follow_ups import follow_up_changes
from contador.domain.ledger.limits import LIMITED, limit_of
from contador.domain.ledger.statements import statement
from tests.support.entries import TODAY, Ledger

FIRST = date(2025, 1, 1)
encode = msgspec.msgpack.Encoder(order="deterministic").encode


def period(count):
    return Period(FIRST + timedelta(30 * count), FIRST + timedelta(30 * count + 30))


def generated(seed):
    """A year of bills and payments in one of several habits, with all that can go wrong."""
    chance, ledger = random.Random(seed), Ledger()
    naming, lag = chance.choice([0, 0.5, 1]), chance.choice([0, 0, 1])
    spread, trouble = chance.choice([0, 3, 40]), chance.choice([0.2, 0.5, 0.8])
    cancelled = []
    for count in range(12):
        day = period(count).until
        ledger.bill(f"B{count}", chance.choice([60, 80, 100, 100, 100, -20, 0]), period(count))
        if len(bills := ledger.live(Kind.BILL)) > lag and chance.random() < 0.85:
            bill = bills[-1 - lag]
            amount = max(bill.amount + chance.randint(-spread, spread), 1)
            named = bill.reference if chance.random() < naming else None
            ledger.pay(f"P{count}", amount, bill=named, day=day + timedelta(5))
        if chance.random() < trouble:
            with suppress(Conflict):
                disturb(ledger, chance, f"E{count}", day + timedelta(10), cancelled)
    return ledger.entries


def disturb(ledger, chance, name, day, cancelled):
    def recent(entries):
        return entries[max(len(entries) - 1 - int(chance.expovariate(0.6)), 0)]

    bills = ledger.live(Kind.BILL)
    movements = ledger.live(Kind.PAYMENT, Kind.WRITE_OFF, Kind.ADJUSTMENT, Kind.REFUND)
    if not (bills and movements):
        return
    bill, amount = recent(bills), chance.randint(1, 150)
    named = chance.choice([None, bill.reference, *(old.reference for old in cancelled)])
    odd_day = day + timedelta(chance.choice([0, 0, -70, -20, 50]))
    match chance.randrange(10):
        case 0 | 1:
            new = (name, amount - 20, bill.period)
            numbers = list({bill.reference: None, recent(bills).reference: None})
            ledger.correct(numbers, new, day=day, follow=chance.random() < 0.9)
            cancelled.append(bill)
        case 2:
            ledger.correct([bill.reference], day=day)
            cancelled.append(bill)
        case 3 if cancelled:
            ledger.contract = chance.choice(["A:1", "A:2"])  # As if voided and entered again.
            ledger.bill(name, amount, cancelled.pop().period, day)
        case 3 | 4:
            ledger.pay(name, amount, bill=named, day=odd_day)
        case 5 | 6:
            ledger.write_off(name, chance.choice([None, 1, 20]), bill=named, day=odd_day)
        case 7:
            kind = chance.choice([Kind.ADJUSTMENT, Kind.DEPOSIT])
            ledger.post(kind, name, amount, day=odd_day)
        case 8:
            ledger.post(Kind.REFUND, name, day=day)
        case 9:
            original = recent(movements)
            ledger.reverse(original.reference, max(day, original.day))


def answers(entries, first_day, last):
    """All that the ledger works out from an account's entries, on days from the first on."""
    days = [first_day, first_day + timedelta(40), TODAY]
    start = first_day + timedelta(1)
    outstanding = [limit_of(Kind.WRITE_OFF, None, entries, day).debts for day in days]
    return msgspec.json.encode(
        [
            [
                aged_balance("A", "EUR", entries, Policies([]), day).without_settled()
                for day in days
            ],
            [statement("A", "EUR", entries, start, None, today=day) for day in days],
            statement("A", "EUR", entries, start, start + timedelta(45), today=TODAY),
            [limit_of(kind, None, entries, day).most for kind in LIMITED for day in days],
            [[debt for debt in debts if debt[1]] for debts in outstanding],
            follow_up_changes(entries[:-1], [last]),
        ]
    )


def stored(start):
    return start and msgspec.msgpack.decode(encode(start), type=BroughtForward)


@pytest.mark.parametrize("seeds", [range(first, first + 15) for first in range(0, 60, 15)])
def test_wherever_it_holds_it_gives_what_the_whole_history_does(seeds):
    held = 0
    for seed in seeds:
        entries = generated(seed)
        starts = {
            count: stored(carried_forward(entries[:count], 0, b""))
            for count, entry in enumerate(entries, 1)
            if not entry.is_document
        }
        for count, start in starts.items():
            ends = range(count + 1, len(entries) + 1) if start else ()
            sufficient = [end for end in ends if is_sufficient([start, *entries[count:end]])]
            for end in sufficient[-2:]:
                short, whole, last = [start, *entries[count:end]], entries[:end], entries[end - 1]
                assert answers(short, start.day, last) == answers(whole, start.day, last), seed
                if end in starts:
                    assert encode(carried_forward(short, 0, b"")) == encode(starts[end]), seed
                held += 1
    assert held > 10 * len(seeds)


HABITS = {
    "pays the bill before the latest": lambda count, bills: (bills[count - 1], None),
    "names the bill before the latest": lambda count, bills: (bills[count - 1], f"B{count - 1}"),
    "names its bill and leaves odd cents": lambda count, bills: (
        int(sum(bills[: count + 1])) - int(sum(bills[:count])),
        f"B{count}",
    ),
    "names its bill and is always in credit": lambda count, bills: (
        bills[count] + (150 if count == 1 else 0),
        f"B{count}",
    ),
    "pays a fixed sum": lambda count, bills: (75, None),
}


@pytest.mark.parametrize("habit", HABITS)
def test_an_account_that_is_never_square_is_carried_in_a_few_entries(habit):
    chance, ledger = random.Random(1), Ledger()
    bills = [Decimal(chance.randint(6000, 9000)) / 100 for _ in range(22)]
    for count, amount in enumerate(bills):
        ledger.bill(f"B{count}", amount, period(count))
        if count or "before" not in habit:
            paid, named = HABITS[habit](count, bills)
            ledger.pay(f"P{count}", paid, bill=named, day=period(count).until + timedelta(5))
    start = carried_forward(ledger.entries[:-6], 0, b"")
    assert start.holds_for(ledger.entries[-6:])
    assert len(start.parts) + len(start.credits) <= 8
