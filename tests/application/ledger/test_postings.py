from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import pytest

from contador.application.ledger.postings import post_entry
from contador.domain.core.errors import Conflict
from contador.domain.core.events import CommandMeta
from contador.domain.ledger.entries import Kind
from contador.domain.ledger.movements import Movement
from contador.ops.wiring import open_services
from tests.support.ledgers import FLAT, correct, outstanding, owed, pay, trial, two_bills
from tests.support.office import HOME, OCTOBER, PLANT

PAYMENT = {"account": "A", "date": "2025-11-10", "amount": "400", "reference": "P1"}


@pytest.fixture
def billed(office):
    return two_bills(office)


def test_a_bill_posts_revenue_by_code_and_taxes_and_levies_apart(office):
    office.supply("A", HOME, kwh="1")
    office.json("bill", *OCTOBER)
    assert {name: str(amount) for name, amount in trial(office).items()} == {
        "receivable": "41.31",
        "revenue:energy_charge": "-13.98",
        "revenue:energy_toll": "-9.37",
        "revenue:power_charge": "-1.65",
        "revenue:power_toll": "-9.14",
        "taxes_payable:vat": "-7.17",
    }
    office.supply("B", PLANT, street_lighting="50")
    office.json("bill", *OCTOBER)
    assert trial(office)["levies_held:street_lighting"] == -50


def test_a_payment_settles_the_oldest_debt_unless_it_names_a_bill(billed):
    pay(billed, 1000, "OLDEST")
    pay(billed, 72500, "NAMED", "--bill", "CO-000002")
    assert outstanding(billed) == {"CO-000001": 72900, "CO-000002": 0}


def test_a_corrected_bill_keeps_its_place_and_its_payments(billed):
    pay(billed, 70000, "OLDEST")
    pay(billed, 1000, "NAMED", "--bill", "CO-000001")
    correct(billed, "M-A", "2025-10-05", "2025-10-06", 0)
    billed.json("rebill")
    assert outstanding(billed) == {"CO-000003": 1000, "CO-000002": 72000}


def test_a_payment_is_imported_once_however_often_it_is_sent(billed):
    first = billed.load("payments", [PAYMENT])
    again = billed.load("payments", [PAYMENT | {"amount": "400.00"}, PAYMENT | {"reference": "P2"}])
    assert [(each["posted"], each["unchanged"]) for each in (first, again)] == [(1, 0), (1, 1)]
    assert (owed(billed), owed(billed, "A", "--as-of", first["position"])) == (145600, 146000)


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"reference": "P1", "amount": "5"}, 'The reference "P1" is also at payments.csv, line 2'),
        ({"account": "Z"}, 'column account: There is no account "Z"'),
        ({"amount": "-5"}, "column amount: The amount -5 is negative"),
        ({"amount": "0.005"}, "column amount: The amount 0.005 has a part of a cent"),
        ({"reference": ""}, "column reference is empty"),
        ({"bill": "CO-9"}, 'column bill: Account A has no bill "CO-9"'),
        ({"currency": "eur"}, "column currency: Account A is kept in COP, not EUR"),
    ],
)
def test_one_bad_payment_refuses_the_file_and_is_named(office, wrong, message):
    office.load("contracts", [{"account": "A", "meter": "M", **FLAT}])
    refusal = office.refuse("payments", [PAYMENT, PAYMENT | {"reference": "P2"} | wrong])
    assert "payments.csv, line 3" in refusal
    assert message in refusal


def test_a_spanish_bank_file_is_read(billed):
    text = "Cuenta;Fecha;Importe;Referencia;Concepto\r\nA;13/11/2025;1.234,50;Nº 7;Luz\r\n"
    assert billed.load("payments", text.encode("cp1252"))["totals"] == {"COP": "1234.50"}


def test_a_bounced_payment_reopens_the_debt_and_is_not_imported_again(billed):
    billed.load("payments", [PAYMENT])
    assert "give a reason" in billed.refused("reverse", "P1")
    assert [billed.json("reverse", "P1", "--reason", "Bounced")["posted"] for _ in "12"] == [1, 0]
    billed.load("payments", [PAYMENT])
    assert (outstanding(billed)["CO-000001"], trial(billed)["cash"]) == (74400, 0)


def test_a_refund_never_exceeds_the_credit_even_when_six_ask_at_once(billed):
    assert "has nothing to refund" in billed.refused("post", "refund", "A")
    pay(billed, 146500, "P")

    def work(number):
        refund = Movement(kind=Kind.REFUND, account="A", amount=Decimal(60), reference=f"R{number}")
        with open_services(billed.db) as services:
            try:
                return post_entry(services, CommandMeta(actor="w"), refund).result.posted
            except Conflict:
                return 0

    with ThreadPoolExecutor(6) as pool:
        assert sum(pool.map(work, range(6))) == 1
    assert billed.json("post", "refund", "A")["totals"] == {"COP": "40.00"}


def test_a_deposit_is_held_apart_until_it_is_released(billed):
    billed.json("post", "deposit", "A", "5000", "--reference", "D")
    assert (owed(billed), trial(billed)["deposits"]) == (146400, -5000)
    assert "only 5000.00 on deposit" in billed.refused("post", "deposit-release", "A", "5001")
    billed.json("post", "deposit-release", "A", "3000")
    assert (owed(billed), billed.json("balance", "A")["deposit"]) == (143400, "2000.00")
    assert "Reverse the release first" in billed.refused("reverse", "D", "--reason", "Bounced")


def test_adjustments_and_write_offs_need_a_reason_and_post_both_sides(billed):
    assert "give a reason" in billed.refused("post", "adjustment", "A", "-400")
    billed.json("post", "adjustment", "A", "-400", "--reason", "Goodwill")
    billed.json("post", "write-off", "A", "--bill", "CO-000001", "--reason", "Insolvent")
    found = trial(billed)
    assert (found["revenue:adjustment"], found["write_offs"], owed(billed)) == (400, 74000, 72000)


def test_a_statement_runs_from_its_opening_balance(billed):
    pay(billed, 400, "P")
    pay(billed, 1, "LATER", day="2026-01-01")
    found = billed.json("statement", "A", "--from", "2025-12-01", "--until", "2026-01-01")
    assert (found["opening"], found["closing"]) == ("74400.00", "146000.00")
    assert [(each["reference"], each["balance"]) for each in found["lines"]] == [
        ("CO-000002", "146400.00"),
        ("P", "146000.00"),
    ]
    assert trial(billed, "--until", "2025-12-01")["receivable"] == 74400


def test_debts_age_from_their_due_dates_through_the_operators_stages(billed):
    before = billed.position
    billed.json("policy", "--stage", "cut-off=31", "--stage", "reminder=1", "--days-to-pay", "5")

    def late(day, *options):
        [found] = billed.json("ageing", "--on", day, *options)
        return found["stage"], *(int(Decimal(each)) for each in found["ageing"].values())

    assert late("2025-11-21") == (None, 146400, 0, 0, 0, 0)
    assert late("2025-12-21") == ("reminder", 72000, 74400, 0, 0, 0)
    assert late("2025-12-22") == ("cut-off", 0, 72000, 74400, 0, 0)
    assert late("2026-02-20", "--as-of", before) == (None, 0, 0, 0, 72000, 74400)
    assert billed.json("ageing", "--on", "2025-12-22", "--stage", "reminder") == []
    assert "Did you mean" in billed.refused("ageing", "--stage", "remindr")


def test_cents_that_carry_over_in_mexico_are_not_late(office):
    office.load("contracts", [{"account": "A", "meter": "M", **PLANT}])
    office.json("post", "adjustment", "A", "270.99", "--date", "2025-01-01", "--reason", "Opening")
    assert office.json("balance", "A")["payable"] == "270.00"
    pay(office, 270, "P")
    found = office.json("balance", "A")
    assert (found["balance"], found["payable"], found["days_overdue"]) == ("0.99", "0.00", 0)


def test_a_markets_policy_outranks_that_of_every_market(office):
    office.json("policy", "--market", "MX", "--days-to-pay", "10")
    found = office.json("policy", "--days-to-pay", "30")
    assert [(e["market"], e["back_billing_months"], e["days_to_pay"]) for e in found] == [
        ("co", 5, 30),
        ("es", 12, 30),
        ("mx", 24, 10),
        (None, None, 30),
    ]
    assert 'no market "xx"' in office.refused("policy", "--market", "xx", "--days-to-pay", "1")
    assert "same name" in office.refused("policy", "--stage", "a=1", "--stage", "a=2")


def test_the_reports_read_well(billed):
    pay(billed, 400, "P")

    def words(*command):
        return " ".join(billed.text(*command).split())

    assert "2025-11-21 74,400.00 74,000.00 P (400.00)" in words("balance", "A")
    assert "2025-12-05 Payment P -400.00 146,000.00" in words("statement", "A")
    assert "Payment P A COP cash 400.00 receivable 400.00" in words("journal")
    assert "Total 146,400.00 146,400.00" in words("trial-balance")
    assert "Total COP 72,000.00 74,000.00" in words("ageing", "--on", "2025-12-10")
