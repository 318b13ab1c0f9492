from datetime import date

import pytest

from tests.support.entries import Ledger, month


@pytest.fixture
def ledger():
    """100 due on 21 February, and 100 due on 21 March. An increase is due 21 December."""
    ledger = Ledger()
    ledger.bill("JAN", 100, month(1))
    ledger.bill("FEB", 100, month(2))
    return ledger


def test_a_bill_is_not_overdue_on_its_due_day_but_on_the_next(ledger):
    due_day, next_day = (ledger.aged(date(2026, 2, day)) for day in (21, 22))
    assert (due_day.overdue, due_day.days_overdue, due_day.ageing.not_due) == (0, 0, 200)
    assert (next_day.overdue, next_day.days_overdue, next_day.ageing.days_1_to_30) == (100, 1, 100)


@pytest.mark.parametrize("amount", [100, 60])
def test_a_reissue_for_no_more_keeps_its_due_date(ledger, amount):
    ledger.correct(["JAN"], ("JAN2", amount, month(1)))
    assert ledger.dues() == [("JAN2", "02-21", amount), ("FEB", "03-21", 100)]
    assert ledger.aged().days_overdue == 283


def test_only_an_increase_gets_the_new_due_date(ledger):
    ledger.correct(["JAN"], ("JAN2", 140, month(1)))
    assert ledger.dues() == [("JAN2", "02-21", 100), ("JAN2", "12-21", 40), ("FEB", "03-21", 100)]
    assert (ledger.aged().ageing.not_due, ledger.aged().overdue) == (40, 200)


def test_an_increase_makes_nobody_late_who_paid_on_time(ledger):
    ledger.pay("P", 200, day=date(2026, 2, 10))
    ledger.correct(["JAN"], ("JAN2", 140, month(1)))
    assert ledger.dues() == [("JAN2", "12-21", 40)]
    assert (ledger.aged().overdue, ledger.aged().debts[0].due) == (0, date(2026, 12, 21))


def test_energy_moved_between_two_bills_clears_no_arrears(ledger):
    ledger.correct(["JAN", "FEB"], ("JAN2", 60, month(1)), ("FEB2", 140, month(2)))
    assert ledger.dues() == [("JAN2", "02-21", 60), ("FEB2", "02-21", 40), ("FEB2", "03-21", 100)]


def test_a_bill_that_falls_brings_no_other_bills_due_date_forward(ledger):
    ledger.correct(["JAN", "FEB"], ("JAN2", 60, month(1)), ("FEB2", 100, month(2)))
    assert ledger.dues() == [("JAN2", "02-21", 60), ("FEB2", "03-21", 100)]


def test_two_bills_merged_keep_both_dates_and_a_payment_its_own_month(ledger):
    ledger.pay("P", 70, bill="FEB")
    ledger.correct(["JAN", "FEB"], ("BOTH", 200, month(1, 3)))
    assert ledger.dues() == [("BOTH", "02-21", 100), ("BOTH", "03-21", 30)]


def test_a_payment_that_names_a_cancelled_bill_settles_its_increase_too(ledger):
    ledger.correct(["FEB"], ("FEB2", 140, month(2)))
    ledger.pay("P", 140, bill="FEB")
    assert ledger.outstanding() == {"JAN": 100}


def test_what_fell_and_rose_again_is_an_increase(ledger):
    ledger.correct(["JAN"], ("JAN2", 60, month(1)))
    ledger.correct(["JAN2"], ("JAN3", 100, month(1)))
    assert ledger.dues()[:2] == [("JAN3", "02-21", 60), ("JAN3", "12-21", 40)]


def test_only_a_later_bill_for_the_cancelled_days_takes_their_due_date(ledger):
    ledger.correct(["JAN"])
    ledger.bill("MAR", 100, month(3))
    ledger.bill("JAN2", 100, month(1), day=date(2026, 12, 1))
    assert ledger.dues() == [("JAN2", "02-21", 100), ("FEB", "03-21", 100), ("MAR", "04-21", 100)]


def test_a_misdated_bill_hands_on_no_later_due_date_than_its_successors_own():
    ledger = Ledger()
    ledger.bill("WRONG", 100, month(1), day=date(2062, 2, 1))
    ledger.correct(["WRONG"], day=date(2062, 2, 1))
    ledger.bill("RIGHT", 100, month(1))
    assert ledger.aged().debts[0].due == date(2026, 2, 21)
