import pytest

from tests.support.ledgers import FLAT, owed, pay, retract, trial, two_bills
from tests.support.office import HOME

ROW = {"account": "B", "date": "2025-11-10", "amount": "74400", "reference": "007"}
WHY = ("--reason", "Wrong account")


@pytest.fixture
def misposted(office):
    """A paid October on time, and the money went to B."""
    two_bills(office)
    office.load("contracts", [{"account": name, "meter": name, **FLAT} for name in "BC"])
    office.imported_at = office.load("payments", [ROW])["position"]
    return office


def balances(office):
    return [owed(office, account) for account in "ABC"]


def test_a_moved_payment_keeps_its_day_so_the_right_account_was_never_late(misposted):
    before = misposted.imported_at
    assert "give a reason" in misposted.refused("move-payment", "007", "A")
    preview = misposted.json("move-payment", "007", "A", "--preview")
    assert (preview["to_balance"], misposted.position) == ("72000.00", before)
    said = misposted.text("move-payment", "007", "A", *WHY)
    assert "from account B to A. Their balances are now 0.00 and 72,000.00." in said
    assert misposted.json("balance", "A", "--on", "2025-11-30")["overdue"] == "0.00"
    assert owed(misposted, "B", "--on", "2025-11-10") == 0
    assert trial(misposted, "--until", "2025-11-11")["cash"] == 74400
    assert owed(misposted, "B", "--as-of", before) == -74400


def test_it_can_be_moved_again_and_back_and_no_file_puts_it_back(misposted):
    for account in "CBCA":
        misposted.json("move-payment", "007", account, *WHY)
    for row in (ROW, ROW | {"reference": "7"}):
        done = misposted.load("payments", [row])
        assert done["warnings"][-1] == "Payment 007 was moved from account B to A, and stays there."
    assert misposted.load("payments", [ROW | {"account": "A"}])["unchanged"] == 1
    assert "is that of another entry" in misposted.refuse("payments", [ROW | {"amount": 5}])
    assert balances(misposted) == [72000, 0, 0]
    misposted.text("audit", "verify")


def test_retracting_its_file_takes_it_from_where_it_now_is(misposted):
    for account in "CA":
        misposted.json("move-payment", "007", account, *WHY)
    retract(misposted, misposted.imported_at)
    assert balances(misposted) == [146400, 0, 0]
    misposted.text("audit", "verify")


def test_a_recovery_comes_and_goes_with_the_payment(misposted):
    misposted.json("post", "write-off", "A", *WHY)
    misposted.json("move-payment", "007", "A", "--bill", "CO-000001", *WHY)
    assert (owed(misposted), trial(misposted)["recoveries"]) == (0, -74400)
    misposted.json("move-payment", "007", "C", *WHY)
    assert (balances(misposted), trial(misposted)["recoveries"]) == ([0, 0, -74400], 0)


def test_a_move_that_cannot_be_right_is_refused_with_its_cause(misposted):
    misposted.load("contracts", [{"account": "ES", "meter": "ES", **HOME}])
    misposted.json("post", "deposit", "B", 5, "--reference", "D")
    pay(misposted, 74400, "7", day="2025-11-10", account="C")
    pay(misposted, 5, "BOUNCED")
    misposted.json("reverse", "BOUNCED", *WHY)
    causes = {
        "007 B": "already in account B",
        "007 Z": 'no account "Z"',
        "007 ES": "kept in EUR, not COP",
        "007 C": 'already has this payment, as "7"',
        "D A": "Only a payment",
        "BOUNCED B": "has been reversed",
        "NONE A": "No entry",
    }
    for typed, cause in causes.items():
        assert cause in misposted.refused("move-payment", *typed.split(), *WHY)


def test_the_api_previews_and_moves_it_once_for_a_key(misposted, api):
    fields = "preview payment { date fromAccountId toBalance }"
    given = {"reference": "007", "account": "A", "idempotencyKey": "K"}
    payment = {"date": "2025-11-10", "fromAccountId": "B", "toBalance": "72000.00"}
    assert api.mutate("movePayment", fields, given | {"preview": True})["payment"] == payment
    first, again = (api.mutate("movePayment", fields, given | {"reason": "Wrong"}) for _ in "12")
    assert (first["payment"], first["preview"], again) == (payment, False, first)
