from contextlib import suppress
from datetime import date, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from contador.domain.core.errors import Conflict
from contador.domain.ledger.entries import Kind, balance_of
from contador.domain.ledger.receivables import Receivables
from tests.support.entries import TODAY, Ledger, month

SOON = TODAY + timedelta(10)


@pytest.fixture
def ledger():
    """January's 100 is written off, and February's 40 is owed."""
    ledger = Ledger()
    ledger.bill("JAN", 100, month(1))
    ledger.write_off(day=date(2026, 2, 25))
    ledger.bill("FEB", 40, month(2))
    return ledger


def books(ledger):
    return ledger.total(), ledger.total("write_offs"), -ledger.total("recoveries")


def test_a_write_off_falls_with_its_bill_and_spills_on_to_no_other(ledger):
    ledger.correct(["JAN"], ("JAN2", 30, month(1)))
    assert (books(ledger), ledger.outstanding()) == ((40, 30, 0), {"FEB": 40})
    ledger.correct(["JAN2"])
    assert (books(ledger), ledger.outstanding()) == ((40, 0, 0), {"FEB": 40})


def test_an_increase_of_a_written_off_bill_is_owed(ledger):
    ledger.correct(["JAN"], ("JAN2", 125, month(1)))
    assert (books(ledger), ledger.outstanding()) == ((65, 100, 0), {"JAN2": 25, "FEB": 40})


def test_a_write_off_follows_energy_that_moves_to_another_bill(ledger):
    ledger.correct(["JAN", "FEB"], ("JAN2", 70, month(1)), ("FEB2", 70, month(2)))
    assert (books(ledger), ledger.dues()) == ((40, 100, 0), [("FEB2", "03-21", 40)])


def test_money_paid_on_a_bill_that_falls_stays_the_customers():
    ledger = Ledger()
    ledger.bill("JAN", 100, month(1))
    ledger.pay("P", 40)
    ledger.write_off()
    ledger.correct(["JAN"], ("JAN2", 30, month(1)))
    assert books(ledger) == (-10, 0, 0)


def test_an_unnamed_payment_settles_live_debts_and_only_then_recovers(ledger):
    ledger.pay("P1", 30)
    assert books(ledger) == (10, 100, 0)
    ledger.pay("P2", 150)
    assert books(ledger) == (-40, 100, 100)


def test_a_payment_that_names_a_written_off_bill_recovers_it(ledger):
    ledger.pay("P", 30, bill="JAN")
    assert (books(ledger), ledger.outstanding()) == ((40, 100, 30), {"FEB": 40})
    shares = [(part.reference, part.amount) for part in ledger.aged().debts[0].allocations]
    assert shares == [("P", 30), ("W", 70)]


def test_a_named_payment_first_settles_what_was_not_written_off():
    ledger = Ledger()
    ledger.bill("JAN", 100, month(1))
    ledger.write_off(amount=60)
    ledger.pay("P", 50, bill="JAN")
    assert books(ledger) == (0, 60, 10)


def test_a_bounced_payment_undoes_the_recovery_that_it_made_room_for(ledger):
    ledger.pay("P1", 40)
    ledger.pay("P2", 30)
    ledger.reverse("P1")
    assert books(ledger) == (10, 100, 0)


def test_a_recovery_that_bounces_after_a_correction_leaves_no_credit(ledger):
    ledger.pay("P", 50, bill="JAN")
    ledger.correct(["JAN"], ("JAN2", 30, month(1)))
    assert books(ledger) == (20, 50, 50)
    ledger.reverse("P")
    assert books(ledger) == (40, 30, 0)


def test_reversing_a_write_off_undoes_all_that_followed(ledger):
    ledger.correct(["JAN"], ("JAN2", 80, month(1)))
    ledger.pay("P", 50, bill="JAN2")
    ledger.reverse("W")
    assert (books(ledger), ledger.outstanding()) == ((70, 0, 0), {"JAN2": 30, "FEB": 40})


def test_a_write_off_stays_on_its_own_bill_when_an_earlier_payment_bounces():
    ledger = Ledger()
    ledger.bill("JAN", 100, month(1))
    ledger.bill("FEB", 100, month(2))
    ledger.pay("P", 100)
    ledger.write_off()
    ledger.reverse("P")
    assert ledger.outstanding() == {"JAN": 100}


def test_a_write_off_falls_with_an_adjustment_that_is_reversed():
    ledger = Ledger()
    ledger.post(Kind.ADJUSTMENT, "FEE", 25)
    ledger.write_off()
    ledger.reverse("FEE")
    assert books(ledger) == (0, 0, 0)


def test_a_payment_dated_ahead_recovers_only_from_its_day():
    ledger = Ledger()
    ledger.bill("JAN", 100, month(1))
    ledger.pay("P", 130, day=SOON)
    ledger.write_off()
    assert [entry.day for entry in ledger.live(Kind.RECOVERY)] == [SOON]
    assert (ledger.aged().balance, ledger.aged(SOON).balance) == (0, -30)


def test_a_write_back_counts_with_a_correction_that_is_dated_ahead(ledger):
    ledger.correct(["JAN"], ("JAN2", 30, month(1)), day=SOON)
    assert ledger.aged().balance == 40


def test_a_write_off_that_an_old_release_left_standing_is_put_right_by_the_next_entry(ledger):
    ledger.correct(["JAN"], ("JAN2", 30, month(1)), follow=False)
    assert ledger.outstanding() == {"FEB": 40}
    with pytest.raises(Conflict):
        ledger.post(Kind.REFUND, "R")
    ledger.pay("P", 5)
    assert books(ledger) == (35, 30, 0)


ACTIONS = ["bill", "correct", "correct", "write off", "write off", "fee", "reverse"]
PAYING = ["pay", "pay a bill", "pay ahead", "refund"]


def steps(actions):
    step = st.tuples(st.sampled_from(actions), st.integers(1, 120), st.integers(0, 59))
    return st.lists(step, min_size=6, max_size=18)


def play(history):
    """Gives the ledger after each step."""
    ledger = Ledger()
    for count, (action, amount, choice) in enumerate([("bill", 100, 0), *history]):
        name, bills = f"E{count}", ledger.live(Kind.BILL)
        bill = bills[choice % len(bills)].reference if bills else None
        movements = ledger.live(Kind.PAYMENT, Kind.WRITE_OFF, Kind.ADJUSTMENT, Kind.REFUND)
        with suppress(Conflict):
            if action == "bill":
                ledger.bill(name, amount, month(count % 10 + 1))
            elif action == "correct" and bills:
                old = bills[choice % len(bills) :][: choice % 2 + 1]
                periods = [old[0].period, old[-1].period][: choice % 3]
                new = [(f"{name}-{n}", amount - 30 * n + 30, p) for n, p in enumerate(periods)]
                ledger.correct([entry.reference for entry in old], *new)
            elif action == "write off":
                most = amount if choice % 3 == 0 else None
                ledger.write_off(name, most, bill=bill if choice % 2 else None)
            elif action == "fee":
                ledger.post(Kind.ADJUSTMENT, name, amount)
            elif action == "reverse" and movements:
                ledger.reverse(movements[choice % len(movements)].reference)
            elif action == "refund":
                ledger.post(Kind.REFUND, name)
            elif action.startswith("pay"):
                day = SOON if action == "pay ahead" else TODAY
                ledger.pay(name, amount, bill=bill if action == "pay a bill" else None, day=day)
        yield ledger


@settings(max_examples=150)
@given(steps(ACTIONS))
def test_a_customer_who_never_paid_is_never_in_credit(history):
    for ledger in play(history):
        aged = ledger.aged()
        assert aged.balance == sum(debt.outstanding for debt in aged.debts) >= 0
        assert ledger.total("recoveries") == 0


@settings(max_examples=150)
@given(steps(ACTIONS + PAYING))
def test_real_money_is_never_lost(history):
    for ledger in play(history):
        charged = balance_of(ledger.live(Kind.BILL, Kind.ADJUSTMENT))
        cash, aged = ledger.total("cash"), ledger.aged(SOON)
        still_written_off = ledger.total("write_offs") + ledger.total("recoveries")
        assert 0 <= still_written_off <= charged + balance_of(ledger.live(Kind.REFUND))
        # Credit is what was paid beyond every charge: no less, and no more.
        assert aged.credit == max(-aged.balance, 0) == max(cash - charged, 0)
        assert ledger.total() == Receivables(ledger.entries).balance
        shares = [share for debt in aged.debts for share in debt.allocations]
        paid = sum(share.amount for share in shares if share.kind is Kind.PAYMENT)
        assert paid + aged.credit == -balance_of(ledger.live(Kind.PAYMENT))
        assert all(debt.outstanding >= 0 for debt in aged.debts)
