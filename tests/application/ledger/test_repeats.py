"""One payment is posted once, and for the amount that was meant."""

import pytest

from tests.support.ledgers import FLAT, owed, pay, retract

ROW = {"account": "A", "date": "2025-12-05", "amount": "30.00"}


@pytest.fixture
def office(office):
    office.load("contracts", [{"account": name, "meter": name, **FLAT} for name in "AB"])
    return office


@pytest.mark.parametrize(
    ("first", "second"), [("000123", "123"), ("trf-1", "TRF-1"), ("TRF 0 1", "trf01")]
)
def test_a_reference_written_in_another_way_is_not_posted_again(office, first, second):
    rows = [ROW | {"reference": reference} for reference in (first, second)]
    for done in (office.load("payments", rows), office.load("payments", rows[1:])):
        assert (done["unchanged"], done["references"][-1]) == (1, first)
        assert f'"{second}" was not posted: it is taken for "{first}"' in done["warnings"][0]
    assert (pay(office, 30, second)["posted"], owed(office)) == (0, -30)


def test_payments_that_differ_in_anything_else_are_all_posted(office):
    others = {
        "12": {},
        "012": {"amount": "31"},
        "0012": {"date": "2025-12-06"},
        "00012": {"account": "B"},
        "102": {},
        "120": {},
    }
    rows = [ROW | {"reference": reference} | own for reference, own in others.items()]
    done = office.load("payments", rows)
    assert (done["posted"], done["warnings"]) == (6, [])


def test_a_retracted_payment_stops_no_other_spelling(office):
    retract(office, office.load("payments", [ROW | {"reference": "007"}])["position"])
    assert pay(office, 30, "7")["posted"] == 1


def test_one_reference_on_two_lines_refuses_the_file_and_names_both(office):
    refusal = office.refuse("payments", [ROW | {"reference": "RECIBO LUZ"}] * 2)
    assert "line 3" in refusal
    assert "also at payments.csv, line 2" in refusal


def test_an_amount_that_may_be_thousands_is_refused_until_its_mark_is_given(office):
    typed = "post", "payment", "A", "45.000", "--reference", "P"
    assert "--decimal comma" in office.refused(*typed)
    office.json(*typed, "--decimal", "comma")
    office.json("post", "adjustment", "A", "-1.000,50", "--reason", "Goodwill")
    assert str(owed(office)) == "-46000.50"
    assert "kept in COP, not EUR" in office.refused("post", "deposit", "A", "12 €")
    paper = "advise", "check", "--bill", "CO-000001", "--amount", "total=45.000"
    assert "decimals or thousands" in office.refused(*paper)


def test_the_api_takes_no_45_000_for_45(office, api):
    payment = {"account": "A", "amount": "45.000", "reference": "P"}
    [listed] = api.mutate("recordPayments", "", {"payments": [payment]})["errors"]
    [single] = api.mutate("postEntry", "", payment | {"kind": "PAYMENT"})["errors"]
    assert (listed["path"], single["path"]) == (["payments", "0", "amount"], ["amount"])
    assert "as in 45000 or 45.00" in single["message"]
    assert (
        api.error('{ bills(filter: {leastTotal: "45.000"}) { edges { cursor } } }')[0] == "INVALID"
    )
    assert owed(office) == 0
