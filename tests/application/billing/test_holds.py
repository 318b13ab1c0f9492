"""What cannot be right is held, what is odd is listed, and a dry run says the same."""

from datetime import date

import pytest

from contador.domain.core.periods import add_months
from tests.support.histories import CO, EC, ES, by_band, contracts, energies, failing, hours, live
from tests.support.metering import WHY, read

JANUARY = ("--from", "2026-01-01", "--until", "2026-02-01")


def held(office, *options):
    """The findings, which the dry run and the run must share. No bill may take a number."""
    dry, real = (failing(office, "bill", *options, *flag) for flag in (["--dry-run"], []))
    assert dry["failures"] == real["failures"]
    assert (real["held"], real["failed"], real["issued"]) == (1, 1, 0)
    return " ".join(real["failures"][0]["findings"])


def test_more_energy_than_the_supply_can_draw_is_held_until_it_is_mended(office):
    contracts(office, ES)
    read(office, {"2026-01-01": by_band(0, 0, 0), "2026-02-01": by_band(3300, 100, 100)})
    assert "3,422.4 kWh" in held(office, *JANUARY)
    read(office, {"2026-02-01": by_band(330, 100, 100)}, *WHY)
    office.json("bill", *JANUARY)
    assert [bill["number"] for bill in live(office)] == ["ES-000001"]


def test_a_release_is_of_the_figures_that_were_held(office):
    contracts(office, EC)
    read(office, {"2026-01-01": 0, "2026-02-01": 40_000})
    assert "50 kW" in held(office, *JANUARY)
    assert "give a reason" in office.refused("release", "A")
    office.json("release", "A", "--preview")
    held(office, *JANUARY)
    office.json("release", "A", *WHY)
    assert "no held bill" in office.refused("release", "A", *WHY)
    assert len(office.json("bill", *JANUARY)["unusual"]) == 1
    read(office, {"2026-02-01": 400_000}, *WHY)
    assert failing(office, "rebill")["held"] == 1
    assert energies(office) == ["40000"]


@pytest.fixture
def zeros(office):
    contracts(office, EC)
    hours(office, EC, "2026-01-01", "2026-02-01", 0)
    read(office, {"2026-01-01": 1000, "2026-02-01": 1744})
    assert "register kwh advanced 744" in held(office, *JANUARY)
    return office


def test_a_curve_that_contradicts_its_registers_is_released_at_the_registers(zeros):
    zeros.json("release", "A", *WHY)
    zeros.json("bill", *JANUARY)
    assert energies(zeros) == ["744"]


def test_accepting_the_review_of_the_difference_bills_the_curve(zeros):
    [review] = (r for r in zeros.json("validate", *JANUARY)["raised"] if r["check"] == "sum")
    zeros.json("review", "accept", review["id"], *WHY)
    zeros.json("bill", *JANUARY)
    assert energies(zeros) == ["0"]


def test_bands_that_contradict_their_total_are_held(office):
    contracts(office, ES)
    read(
        office,
        {
            "2026-01-01": by_band(0, 0, 0) | {"kwh": 0},
            "2026-02-01": by_band(10, 100, 100) | {"kwh": 300},
        },
    )
    assert "advanced 210 kWh, and its total 300" in held(office, *JANUARY)


def test_a_meter_that_advances_while_removed_is_held(office):
    contracts(office, EC)
    read(office, {"2026-01-01": 1000})
    office.json("meter", "remove", "M", "--at", "2026-01-16", "--last", 1150)
    read(office, {"2026-02-01": 1300})
    assert "has counted 150 kWh since" in held(office, *JANUARY)


@pytest.mark.parametrize(
    ("used", "is_unusual"), [(560, False), (561, True), (139, True), (0, True)]
)
def test_use_over_double_or_under_half_is_listed_or_by_policy_held(office, used, is_unusual):
    contracts(office, EC)
    read(office, {"2026-01-01": 0, "2026-02-01": 310, "2026-03-01": 310 + used})
    run = office.json("bill", "--issued", "2026-03-02", "--dry-run")
    assert (len(run["would_issue"]), len(run["unusual"])) == (2, is_unusual)
    office.json("policy", "--market", "ec", "--hold-unusual")
    assert office.run("bill", "--issued", "2026-03-02").status == is_unusual


def test_a_run_says_which_days_it_leaves_to_nobody(office):
    contracts(office, EC, {"until": "2026-01-15"}, {"account": "B", "from": "2026-01-16"})
    read(office, {"2026-01-01": 0, "2026-02-01": 310})
    [notice] = office.json("bill", *JANUARY)["notices"]
    assert "Nobody is billed for meter M from 2026-01-15 until 2026-01-16" in notice


def test_a_run_says_when_it_adjoins_a_bill_whose_estimate_has_given_way(office):
    contracts(office, EC)
    read(office, {"2026-01-01": 1000, "2026-02-01": 1600})
    office.json("estimate", "--from", "2026-02-01", "--until", "2026-03-01", *WHY)
    assert office.json("bill", "--issued", "2026-03-02")["notices"] == []
    read(office, {"2026-04-01": 1800})
    [notice] = office.json("bill", "--issued", "2026-04-02")["notices"]
    assert "EC-000002" in notice
    assert "rebill" in notice


@pytest.mark.parametrize("command", ["bill", "rebill"])
def test_an_issue_date_far_ahead_is_refused(office, command):
    contracts(office, EC)
    assert "more than 60 days after today" in office.refused(command, "--issued", "2162-11-02")


def test_a_dry_run_gives_colombias_mean_as_the_run_does_and_only_the_run_opens_a_review(office):
    contracts(office, CO | {"from": "2025-06-01"})
    days = [add_months(date(2025, 6, 1), n) for n in range(14)]
    read(office, {day: 150 * n + 450 * (n == 13) for n, day in enumerate(days)})
    office.json("bill", "--issued", "2026-05-02")
    dry = office.json("bill", "--issued", "2026-07-02", "--dry-run")
    assert office.json("review", "list") == []
    assert office.json("bill", "--issued", "2026-07-02")["totals"] == dry["totals"]
    assert [review["value"] for review in office.json("review", "list")] == ["600"]


def test_the_api_holds_and_releases(api, office):
    contracts(office, EC)
    read(office, {"2026-01-01": 0, "2026-02-01": 40_000})
    asked, fields = {"issued": "2026-02-01"}, "held numbers failures { code } unusual { number }"
    run = api.mutate("issueBills", fields, asked)
    assert (run["held"], run["failures"]) == (1, [{"code": "HELD"}])
    done = api.mutate(
        "releaseBills", "released { contractId from }", {"account": "A", "reason": "Checked"}
    )
    assert done["released"] == [{"contractId": "A:1", "from": "2026-01-01"}]
    assert api.mutate("issueBills", fields, asked)["unusual"] == [{"number": "EC-000001"}]
