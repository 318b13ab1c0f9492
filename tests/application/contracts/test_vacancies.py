import pytest

from contador.adapters.log.meters import linked_meters
from tests.support.ledgers import owed, read, retract
from tests.support.office import OCTOBER
from tests.support.tenants import WHY, dated, exchange, row, said, spans

GAP = ("M", "2025-10-11", "2025-10-21")


def vacancy(office, *options, meter="M"):
    return office.json("contract", "vacancy", meter, "--account", "O", *options, *WHY)


@pytest.fixture
def owned(office):
    office.load("contracts", [row(until="2025-10-11"), row("B", "2025-10-21")])
    vacancy(office)
    return office


def test_the_owner_pays_for_the_days_between_tenants(owned, services):
    read(owned, "M", "2025-10-01", "2025-11-01", 1)
    owned.json("bill", *OCTOBER)
    assert [owed(owned, account) for account in "AOB"] == [24000, 24000, 26400]
    assignments = linked_meters(services.log.view(), ["M"])["M"].assignments
    assert [name for name, held in assignments.items() if held.vacancy] == ["O:1"]
    assert "no vacant day" in owned.refused("contract", "vacancy", "M", "--account", "O", *WHY)


def test_each_span_takes_the_last_terms_before_it_and_the_meter_then_in_place(office):
    first = [row(), row(start="2025-10-05", until="2025-10-11", unit_cost=90)]
    office.load("contracts", [*first, row("B", "2025-10-21", "2025-12-01", unit_cost=80)])
    exchange(office, "M", "N", "2025-11-05 10:00")
    vacancy(office, "--name", "Generated Owner", meter="N")
    assert spans(office, "O") == {"O:1": GAP, "O:2": ("N", "2025-12-01", None)}
    assert dated(office, "unit_cost", "O:1") == {"2025-10-11": "90"}
    assert dated(office, "unit_cost", "O:2") == {"2025-12-01": "80"}


def test_a_vacancy_keeps_to_the_days_given(office):
    office.load("contracts", [row(until="2025-10-11")])
    done = vacancy(office, "--from", "2025-09-25", "--until", "2025-10-21")
    assert spans(office, "O") == {"O:1": ("M", "2025-09-25", "2025-10-01"), "O:2": GAP}
    assert "take its first terms" in said(done)


def test_a_vacancy_stops_when_the_meter_is_taken_away(office):
    office.load("contracts", [row(until="2025-10-11")])
    office.json("meter", "remove", "M", "--at", "2025-10-20 12:00")
    assert "was removed" in said(vacancy(office))
    assert spans(office, "O") == {"O:1": GAP}


@pytest.mark.parametrize(
    ("start", "until", "left", "notice"),
    [
        ("11", "21", {}, "O:1 is voided"),
        ("11", "15", {"O:1": ("15", "21")}, "O:1 now starts on 2025-10-15"),
        ("15", "21", {"O:1": ("11", "15")}, "O:1 now ends on 2025-10-15"),
        ("13", "15", {"O:1": ("11", "13"), "O:2": ("15", "21")}, "2025-10-15 as contract O:2"),
    ],
)
def test_the_owner_gives_way_to_a_tenant_until_that_import_is_retracted(
    owned, start, until, left, notice
):
    done = owned.load("contracts", [row("C", f"2025-10-{start}", f"2025-10-{until}")])
    assert notice in said(done)
    assert "Nobody" not in said(done)
    assert spans(owned, "O") == {
        name: ("M", f"2025-10-{first}", f"2025-10-{end}") for name, (first, end) in left.items()
    }
    retract(owned, done["position"])
    assert spans(owned, "O", "C") == {"O:1": GAP}
    assert "no vacant day" in owned.refused("contract", "vacancy", "M", "--account", "O", *WHY)


def test_the_owner_gives_way_to_two_tenants_of_one_file_and_keeps_later_terms(owned):
    owned.load("contracts", [row("O", "2025-10-19", unit_cost=70)])
    open_ended = [row("C", "2025-10-12"), row("C", "2025-10-13", "2025-10-14", stratum=5)]
    owned.load("contracts", [*open_ended, row("D", "2025-10-16", "2025-10-18")])
    days = [(start[-2:], until[-2:]) for _, start, until in spans(owned, "O").values()]
    assert days == [("11", "12"), ("14", "16"), ("18", "21")]
    assert dated(owned, "unit_cost", "O:3") == {"2025-10-18": "100", "2025-10-19": "70"}


def test_a_tenants_later_end_corrects_the_owners_bill_too(owned):
    read(owned, "M", "2025-10-01", "2025-11-01", 1)
    owned.json("bill", *OCTOBER)
    done = owned.json("contract", "dates", "A", "--until", "2025-10-21", *WHY)
    assert {bill["account"] for bill in done["pending"]["corrections"]} == {"A", "O"}
    owned.json("rebill")
    assert [owed(owned, account) for account in "AOB"] == [48000, 0, 26400]


def test_an_owner_takes_no_days_from_a_tenant(owned):
    assert "B:1" in owned.refused("contract", "dates", "O", "--no-end", *WHY)
