"""An entry counts from its own day, and today is the supply point's."""

from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import pytest

from contador.application.ledger.balances import aged_balance_of, debtors
from contador.application.ledger.closing import close_books
from contador.application.ledger.postings import post_entry, reverse_entry
from contador.domain.core.errors import Invalid
from contador.domain.core.events import CommandMeta
from contador.domain.ledger.entries import Kind
from contador.domain.ledger.movements import Movement
from contador.ops.wiring import open_services
from tests.support.ledgers import owed, pay, trial, two_bills
from tests.support.office import HOME, PLANT

CLERK = CommandMeta(actor="clerk", reason="Generated")
WHY = ("--reason", "Generated")


def in_days(days):
    return datetime.now(UTC).date() + timedelta(days)


def test_no_entry_may_be_dated_far_ahead(office):
    two_bills(office)
    row = {"account": "A", "date": "2162-02-05", "amount": 5, "reference": "P"}
    assert "line 2, column date: 2162-02-05 is more than 60" in office.refuse("payments", [row])
    pay(office, 5, "P")
    for command in ("post deposit A 5", "post write-off A", "reverse P"):
        assert "more than 60 days" in office.refused(*command.split(), "--date", in_days(70), *WHY)


def test_a_payment_that_an_old_release_took_for_2162_counts_for_nothing_yet(office, api):
    two_bills(office)
    with open_services(office.db, clock=lambda: datetime(2162, 2, 5, 12, tzinfo=UTC)) as then:
        paid = Movement(kind=Kind.PAYMENT, account="A", amount=Decimal(200000), reference="P")
        post_entry(then, CLERK, paid)
    aged = office.json("balance", "A")
    assert (aged["balance"], aged["overdue"]) == ("146400.00", "146400.00")
    assert aged["dated_later"] == "-200000.00"
    assert [debtor["account"] for debtor in office.json("ageing")] == ["A"]
    assert office.json("statement", "A")["payable"] == "146400.00"
    assert api.data('{ account(id: "A") { balance } }')["account"]["balance"] == "146400.00"
    assert owed(office, "A", "--on", "2162-02-05") == -53600
    assert "nothing to refund" in office.refused("post", "refund", "A")
    assert office.json("post", "write-off", "A", *WHY)["totals"] == {"COP": "146400.00"}
    office.json("reverse", "P", *WHY)
    assert (owed(office), trial(office)["cash"], trial(office)["recoveries"]) == (0, 0, 0)


def test_a_refund_dated_ahead_leaves_nothing_to_refund_today(office):
    pay(two_bills(office), 146500, "P")
    assert "does not count until" in office.text("post", "refund", "A", "--date", in_days(9))
    assert "nothing to refund" in office.refused("post", "refund", "A")


def test_today_is_the_day_at_each_accounts_supply_point(office):
    office.load("contracts", [{"account": "MX", "meter": "1", **PLANT}])
    office.load("contracts", [{"account": "ES", "meter": "2", **HOME}])
    # It is 23:35 on the 19th in Mexico City.
    with open_services(office.db, clock=lambda: datetime(2026, 1, 20, 5, 35, tzinfo=UTC)) as night:
        for account in ("ES", "MX"):
            for reference in (account, f"{account} again"):
                fee = {"account": account, "amount": Decimal(5), "reference": reference}
                post_entry(night, CLERK, Movement(kind=Kind.ADJUSTMENT, **fee))
            reverse_entry(night, CLERK, account)
        assert [aged.on.day for aged in debtors(night.as_of())] == [20, 19]
        assert aged_balance_of(night.as_of(), "MX").balance == 5
        with pytest.raises(Invalid, match="closing_ahead"):
            close_books(night, CLERK, date(2026, 1, 20))
    days = {(row["account"], row["day"]) for row in office.json("journal")}
    assert days == {("ES", "2026-01-20"), ("MX", "2026-01-19")}
