import pytest

from tests.support.ledgers import correct, outstanding, owed, pay, retract, trial, two_bills

WHY = ("--reason", "Insolvent")


@pytest.fixture
def written_off(office):
    """October's 74,400 is written off, and November's 72,000 is owed."""
    two_bills(office).json(
        "post", "write-off", "A", "--bill", "CO-000001", "--reference", "W", *WHY
    )
    return office


def test_a_write_off_falls_with_its_bill_in_the_same_transaction(written_off):
    correct(written_off, "M-A", "2025-10-05", "2025-10-06", 0)
    written_off.json("rebill")
    assert outstanding(written_off) == {"CO-000003": 0, "CO-000002": 72000}
    assert (owed(written_off), trial(written_off)["write_offs"]) == (72000, 72000)
    *_, bill, write_back = written_off.json("statement", "A")["lines"]
    assert (write_back["kind"], write_back["amount"]) == ("write_back", "2400.00")
    assert write_back["recorded_at"] == bill["recorded_at"]
    written_off.json("reverse", "W", *WHY)
    assert (owed(written_off), trial(written_off)["write_offs"]) == (144000, 0)
    written_off.text("audit", "verify")


def test_a_later_payment_is_a_recovery_and_is_not_refunded(written_off):
    [said] = pay(written_off, 80000, "P")["warnings"]
    assert said == "In account A, 8,000.00 COP of write-off W is recovered."
    assert (owed(written_off), trial(written_off)["recoveries"]) == (0, -8000)
    assert "nothing to refund" in written_off.refused("post", "refund", "A")
    assert "follows from P" in written_off.refused("reverse", "A#3", *WHY)
    assert "8,000.00 COP of write-off W is reversed" in written_off.text("reverse", "P", *WHY)
    assert (owed(written_off), trial(written_off)["recoveries"]) == (72000, 0)
    written_off.text("audit", "verify")


def test_retracting_a_file_undoes_its_recoveries(written_off):
    row = {"account": "A", "date": "2025-12-05", "amount": 400, "bill": "CO-000001"}
    done = written_off.load("payments", [row | {"reference": name} for name in ("P", "Q")])
    assert (owed(written_off), trial(written_off)["recoveries"]) == (72000, -800)
    retract(written_off, done["position"])
    assert (owed(written_off), trial(written_off)["recoveries"]) == (72000, 0)
    written_off.text("audit", "verify")


def test_a_reissue_clears_no_arrears_in_any_report(office):
    two_bills(office).json("policy", "--stage", "cut-off=30")
    correct(office, "M-A", "2025-10-05", "2025-10-06", 2)
    office.json("rebill", "--issued", "2025-12-21")
    aged = office.json("balance", "A", "--on", "2025-12-21")
    assert (aged["overdue"], aged["days_overdue"], aged["stage"]) == ("74400.00", 30, "cut-off")
    assert "2026-01-10 2,400.00 2,400.00" in " ".join(office.text("balance", "A").split())
    assert office.json("statement", "A")["lines"][-1]["due"] == "2025-11-21"
