import pytest

from tests.support.histories import CO, contracts, energies, live
from tests.support.metering import WHY, read


@pytest.fixture
def billed(office):
    contracts(office, CO | {"until": "2026-04-01"})
    read(office, {"2026-03-01": 0, "2026-04-01": 100})
    office.json("bill", "--issued", "2026-04-20")
    return office


def test_a_cancelled_bill_is_credited_and_its_days_are_billed_again(billed):
    before = billed.position
    assert billed.json("cancel", "CO-000001", "--preview")["total"] == "80000"
    assert "give a reason" in billed.refused("cancel", "CO-000001")
    assert billed.position == before
    assert billed.json("cancel", "CO-000001", *WHY)["credit_note"] == "CO-CN-000001"
    assert billed.json("balance", "A")["balance"] == "0.00"
    assert "already cancelled" in billed.refused("cancel", "CO-000001", *WHY)
    assert "is a credit note" in billed.refused("cancel", "CO-CN-000001", *WHY)
    billed.json("bill", "--issued", "2026-04-02")
    assert ([bill["issued"] for bill in live(billed)], energies(billed)) == (
        ["2026-04-02"],
        ["100"],
    )
    billed.json("audit", "verify")


def test_the_api_previews_and_mends(api, billed):
    billed.json("policy", "--market", "co", "--back-billing-months", 1200)
    days = {"meter": "M", "from": "2026-03-01", "until": "2026-04-01"}
    assessed = days | {"values": [{"register": "kwh", "value": "150"}]}
    fields = "meteredKwh pending { corrections { after causes { name } } }"
    preview = api.mutate("assessUse", fields, assessed | {"preview": True})
    assert preview["pending"]["corrections"] == [{"after": "120000", "causes": []}]
    done = api.mutate("assessUse", fields, assessed | {"reason": "Bypassed"})
    assert done["pending"]["corrections"][0]["causes"] == [{"name": "use.assessed"}]
    withdrawn = api.mutate("withdrawAssessment", fields, days | {"reason": "It was sound"})
    assert (withdrawn["meteredKwh"], withdrawn["pending"]["corrections"]) == ("100", [])
    [error] = api.mutate("discardEstimates", "intervals", days | {"reason": "None"})["errors"]
    assert error["code"] == "NOT_FOUND"
    cancelled = api.mutate("cancelBill", "creditNote", {"number": "CO-000001", "reason": "Twice"})
    assert (cancelled["creditNote"], live(billed)) == ("CO-CN-000001", [])


@pytest.mark.parametrize("number", ["CO-000001", "CO-000002"])
def test_billing_cancelled_days_again_leaves_write_offs_as_they_were(office, number):
    contracts(office, CO | {"until": "2026-05-01"})
    read(office, {"2026-03-01": 0, "2026-04-01": 100, "2026-05-01": 140})
    office.json("bill", "--issued", "2026-05-02")
    office.json("post", "write-off", "A", "--bill", "CO-000001", *WHY)
    office.json("post", "payment", "A", 32000, "--bill", "CO-000002", "--reference", "R1")
    office.json("cancel", number, *WHY)
    office.json("bill")
    owed = office.json("balance", "A")
    assert (owed["balance"], owed["overdue"]) == ("0.00", "0.00")
    office.json("audit", "verify")


def test_voiding_a_contract_and_entering_it_again_clears_no_arrears(billed):
    before = billed.json("balance", "A")["days_overdue"]
    billed.json("contract", "void", "A", *WHY)
    billed.json("rebill")
    contracts(billed, CO | {"until": "2026-04-01"}, options=WHY)
    billed.json("bill")
    assert billed.json("balance", "A")["days_overdue"] == before > 200
