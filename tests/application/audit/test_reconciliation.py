"""A home that uses 10 kWh a day: A until 11 March, empty until the 21st, and then B."""

import pytest

from tests.support.histories import CO, contracts, failing
from tests.support.metering import WHY, read

SPRING = ("--from", "2026-03-01", "--until", "2026-05-01")
FIGURES = ("metered_kwh", "billed_kwh", "unbilled_kwh", "vacant_kwh")


@pytest.fixture
def home(office):
    contracts(
        office, CO, {"until": "2026-03-11"}, {"account": "B", "from": "2026-03-21", "anchor_day": 1}
    )
    read(office, {"2026-03-01": 0, "2026-04-01": 310})
    office.json("meter", "exchange", "M", "N", "--at", "2026-04-11", "--last", 410, "--first", 0)
    read(office, {"2026-04-21": 100}, meter="N")
    office.json("bill", "--issued", "2026-04-02")
    return office


def figures(document):
    return [document[name] for name in FIGURES]


def test_every_kwh_is_billed_unbilled_or_vacant(home):
    result = home.json("reconcile", *SPRING)
    assert figures(result) == ["510", "210", "200", "100"]
    [supply] = result["supplies"]
    assert (supply["supply"], supply["accounts"], figures(supply)) == (
        "M",
        ["A", "B"],
        figures(result),
    )
    days = {"account": "B", "contract": "B:1", "until": "2026-05-01"}
    assert result["unbilled_days"] == [days | {"from": "2026-04-01"}]
    assert result["unread_days"] == [days | {"from": "2026-04-21"}]
    assert figures(home.json("reconcile", *SPRING, "--account", "A")) == ["200", "100", "0", "100"]
    assert "Days that no bill covers" in home.text("reconcile", *SPRING)


def test_a_bill_partly_in_the_period_counts_in_part(home):
    result = home.json("reconcile", "--from", "2026-03-06", "--until", "2026-03-25")
    assert figures(result) == ["190", "90", "0", "100"]


def test_energy_that_the_meters_do_not_bear_out_fails_until_it_is_rebilled(home):
    read(home, {"2026-03-11": 40, "2026-03-21": 200})
    result = failing(home, "reconcile", *SPRING)
    assert (figures(result), result["overbilled_kwh"]) == (["510", "210", "140", "160"], "60")
    assert [bill["number"] for bill in result["overbilled"]] == ["CO-000001"]
    home.json("rebill", "--issued", "2026-04-22")
    assert figures(home.json("reconcile", *SPRING)) == ["510", "150", "200", "160"]


def test_the_bill_of_a_voided_contract_is_not_borne_out(home):
    home.json("contract", "void", "A", *WHY)
    result = failing(home, "reconcile", *SPRING)
    assert (figures(result), result["overbilled_kwh"]) == (["510", "210", "100", "200"], "100")


def test_a_meter_with_no_contract_is_vacant_unless_it_is_a_transformers(home):
    for meter in ("SPARE", "MACRO"):
        read(home, {"2026-03-02": 0, "2026-04-01": 7}, "--timezone", "America/Bogota", meter=meter)
    home.load("network", [{"meter": "MACRO", "transformer": "T", "role": "macro"}])
    assert home.json("reconcile", *SPRING)["vacant_kwh"] == "107"


def test_unbilled_energy_is_valued_as_far_as_it_is_read(home):
    result = home.json("unbilled", "--until", "2026-05-01")
    assert result["totals"] == [
        {"currency": "COP", "kwh": "200", "revenue": "160000.00", "total": "160000.00"}
    ]
    assert [period["read_until"] for period in result["periods"]] == ["2026-04-21"]
    assert home.json("unbilled", "--until", "2026-04-06")["kwh"] == "50"
    assert "160,000" in home.text("unbilled", "--until", "2026-05-01")


def test_an_auditor_reads_both_in_the_api(api, home):
    api.sign_in("auditor")
    data = api.data("""{
      reconciliation(from: "2026-03-01", until: "2026-05-01") {
        meteredKwh supplies { supply vacantKwh } unbilledDays { contractId from }
      }
      unbilledEnergy(until: "2026-05-01") { kwh periods { accountId total } }
    }""")
    assert data["reconciliation"] == {
        "meteredKwh": "510",
        "supplies": [{"supply": "M", "vacantKwh": "100"}],
        "unbilledDays": [{"contractId": "B:1", "from": "2026-04-01"}],
    }
    assert data["unbilledEnergy"] == {
        "kwh": "200",
        "periods": [{"accountId": "B", "total": "160000"}],
    }
