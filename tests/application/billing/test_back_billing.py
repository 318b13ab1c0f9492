"""The limit is on a contract's net rise. Colombia's is five months."""

import pytest

from tests.support.histories import CO, contracts, energies, failing
from tests.support.metering import WHY, read

LATE = ("--issued", "2026-12-01")


@pytest.fixture
def paid(office):
    """March's 310 kWh and April's 300."""
    contracts(office, CO | {"until": "2026-05-01"})
    read(office, {"2026-03-01": 0, "2026-05-01": 610})
    office.json("bill", "--issued", "2026-05-02")
    office.json("post", "payment", "A", 488000, "--reference", "R1", "--date", "2026-05-10")
    return office


def balance(office):
    return office.json("balance", "A")["balance"]


@pytest.mark.parametrize(("shown", "billed"), [(500, ["500", "110"]), (100, ["100", "510"])])
def test_energy_that_only_moves_between_old_bills_is_corrected_on_both(paid, shown, billed):
    read(paid, {"2026-04-01": shown})
    assert paid.json("rebill", *LATE)["corrected"] == 2
    assert (energies(paid), balance(paid)) == (billed, "0.00")


def test_a_fall_is_not_refunded_while_the_greater_rise_is_refused(paid):
    read(paid, {"2026-04-01": 500, "2026-05-01": 620}, *WHY)
    result = paid.json("rebill", *LATE)
    assert (result["corrected"], result["refused"], balance(paid)) == (0, 2, "0.00")
    assert "8,000" in result["refusals"][1]["refusal"]


def test_a_bill_that_was_lowered_may_return_to_what_was_billed_in_time(paid):
    for shown, corrected in ((61, 2), (610, 2), (611, 0)):
        read(paid, {"2026-05-01": shown}, *WHY)
        assert paid.json("rebill", *LATE)["corrected"] == corrected
    assert energies(paid) == ["310", "300"]


def test_cancelling_a_bill_is_no_way_round_the_limit(paid):
    read(paid, {"2026-04-01": 310, "2026-05-01": 900}, *WHY)
    paid.json("cancel", "CO-000002", *LATE, *WHY)
    [failure] = failing(paid, "bill", *LATE)["failures"]
    assert (failure["code"], "Ley 142" in failure["message"]) == ("HELD", True)


def test_a_difference_under_the_least_correction_is_left(paid):
    paid.json("policy", "--least-correction", 305)
    contracts(paid, CO | {"until": "2026-05-01", "unit_cost": 799}, options=WHY)
    [correction] = paid.json("rebill", *LATE)["corrections"]
    assert (correction["before"], correction["after"]) == ("248000", "247690")


def test_days_that_pass_to_another_tenant_are_said_and_credited_whatever_the_limit(paid):
    read(paid, {"2026-04-01": 900, "2026-05-01": 1200}, *WHY)
    paid.json("contract", "dates", "A", "--until", "2026-04-01", *WHY)
    contracts(paid, CO | {"from": "2026-04-01", "until": "2026-05-01"}, account="B")
    assert "CO-000002" in str(paid.json("bill", *LATE)["notices"])
    result = paid.json("rebill", *LATE)
    assert (result["corrected"], result["refused"]) == (1, 1)
    assert (energies(paid, "A"), energies(paid, "B")) == (["310"], ["300"])
