"""Each kWh is in one bill, whatever the meter gives and in whatever order."""

from itertools import permutations

import pytest

from tests.support.histories import (
    EC,
    ES,
    MX_HOME,
    SHOP,
    amount,
    by_band,
    contracts,
    energies,
    hours,
    live,
)
from tests.support.metering import WHY, read, use

JANUARY = ("--from", "2026-01-01", "--until", "2026-02-01")
FEBRUARY = ("--from", "2026-02-01", "--until", "2026-03-01")
MARCH = ("--from", "2026-03-01", "--until", "2026-04-01")


def test_the_month_before_a_curve_takes_what_the_curve_leaves_of_the_registers(office):
    contracts(office, EC)
    read(office, {"2026-01-01": 1000, "2026-03-01": 1772})
    hours(office, EC, "2026-02-01", "2026-03-01", 1)
    office.json("bill", "--issued", "2026-03-02")
    assert energies(office) == ["100", "672"]


def test_a_curve_that_starts_within_a_period_counts_from_there_in_each_band(office):
    contracts(office, ES)
    # From Saturday 31 January to Monday 2 February P1 and P2 have 8 hours each, and P3 has 56.
    hours(office, ES, "2026-01-31", "2026-02-03", 1)
    read(office, {"2026-01-01": by_band(0, 0, 0), "2026-03-01": by_band(64, 120, 224)})
    office.json("bill", "--issued", "2026-03-02")
    # The rest is 56, 112 and 168 kWh, over 30 days of January and 26 of February.
    assert [use(bill) for bill in live(office)] == [
        {"P1": "30", "P2": "60", "P3": "114"},
        {"P1": "34", "P2": "60", "P3": "110"},
    ]


def test_a_gap_is_not_covered_by_registers_that_lack_what_the_tariff_needs(office):
    contracts(office, ES)
    hours(office, ES, "2026-01-01", "2026-01-20", 1)
    read(office, {"2026-01-01": 0, "2026-02-01": 744})
    assert "has a gap in its readings from 2026-01-20" in office.refused("bill", *JANUARY)


def test_a_reactive_register_beside_a_curve_of_kwh_is_billed(office):
    plant = ES | {"tariff": "es/3.0TD", "contracted_kw": "20", "access_only": "true"}
    contracts(office, plant)
    hours(office, plant, "2026-01-01", "2026-02-01", 10)
    none = by_band(0, 0, 0, 0, 0, 0, channel="kvarh")
    read(office, {"2026-01-01": none, "2026-02-01": none | {"kvarh.P1": 1800}})
    office.json("bill", *JANUARY)
    [bill] = live(office)
    # January has 20 working days, with 9 hours of P1 each: 1,800 kVArh less 33% of 1,800 kWh.
    assert [line["quantity"] for line in bill["lines"] if line["unit"] == "kVArh"] == ["1206"]


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_the_order_of_readings_estimates_and_intervals_changes_nothing(office, order):
    contracts(office, EC)
    read(office, {"2026-01-01": 1000})
    facts = [
        lambda: office.json("registers", "record", "M", "--at", "2026-03-01", 1700, "--estimated"),
        lambda: read(office, {"2026-02-11": 1410}),
        lambda: hours(office, EC, "2026-01-01", "2026-01-11", "0.25"),
    ]
    for index in order:
        facts[index]()
        office.run("rebill", "--issued", "2026-03-02")
        office.run("bill", "--issued", "2026-03-02")
    # The curve has 60 kWh, and the other 350 are of 21 days of January and 10 of February.
    assert energies(office) == ["297.097", "402.903"]


def test_an_estimated_reading_follows_the_readings_that_it_was_made_from(office):
    contracts(office, EC)
    read(office, {"2026-01-01": 1000, "2026-02-01": 1300})
    wrong = read(office, {"2026-03-01": 6100})["position"]
    office.json("estimate", *MARCH, *WHY)
    office.json("bill", "--issued", "2026-04-02")
    office.json("retract", f"{wrong}-{wrong}", *WHY)
    office.json("rebill")
    # 300 kWh in 31 days is 571 in the next 59.
    assert energies(office) == ["300", "270.983", "300.017"]
    assert office.json("registers", "list", "M")[-1]["value"] == "1871"


def test_estimated_intervals_are_made_again_when_their_like_days_are_corrected(office):
    contracts(office, EC)
    hours(office, EC, "2026-01-01", "2026-01-31", 10)
    office.json("estimate", *JANUARY, *WHY)
    office.json("bill", *JANUARY)
    hours(office, EC, "2026-01-01", "2026-01-31", 1, *WHY)
    promised = office.json("rebill", "--dry-run")["corrections"][0]["after"]
    office.json("rebill")
    assert (energies(office), live(office)[0]["total"]) == (["744"], promised)


def test_estimated_intervals_are_scaled_to_a_register_reading_that_arrives_later(office):
    contracts(office, EC)
    hours(office, EC, "2026-01-01", "2026-01-31", 1)
    office.json("estimate", *JANUARY, *WHY)
    read(office, {"2026-01-01": 0, "2026-02-01": 800})
    office.json("bill", *JANUARY)
    assert energies(office) == ["800"]


def test_an_estimate_that_has_given_way_leaves_no_trace_in_the_price(office):
    for name in "AB":
        contracts(office, MX_HOME | {"from": "2026-03-20"}, account=name, meter=name)
        read(office, {"2026-02-20": 0, "2026-03-20": 300}, meter=name)
    office.json("estimate", "--meter", "B", "--from", "2026-04-01", "--until", "2026-05-01", *WHY)
    for name in "AB":
        read(office, {"2026-04-20": 1100, "2026-05-20": 1200}, meter=name)
    office.json("bill", "--issued", "2026-05-21")
    never_estimated, once_estimated = live(office)
    assert never_estimated["lines"] == once_estimated["lines"]


@pytest.mark.parametrize(("shown", "billed"), [(1300, "300"), (1340, "300"), (1250, "250")])
def test_an_estimate_at_a_move_out_stands_as_far_as_the_empty_home_allows(office, shown, billed):
    contracts(office, EC | {"until": "2026-02-01"})
    read(office, {"2026-01-01": 1000})
    office.json("registers", "record", "M", "--at", "2026-02-01", 1300, "--estimated")
    office.json("bill")
    read(office, {"2026-04-01": shown})
    office.json("rebill")
    assert energies(office) == [billed]


def test_an_estimate_between_two_tenants_gives_way(office):
    contracts(office, EC | {"until": "2026-02-01"})
    contracts(office, EC | {"from": "2026-02-01"}, account="B")
    read(office, {"2026-01-01": 1000, "2026-03-01": 1590})
    office.json("registers", "record", "M", "--at", "2026-02-01", 1500, "--estimated")
    office.json("bill", "--issued", "2026-03-02")
    assert energies(office) == ["310", "280"]


def test_discarded_estimates_leave_their_gap_again(office):
    contracts(office, EC)
    hours(office, EC, "2026-01-01", "2026-01-31", 1)
    office.json("estimate", *JANUARY, *WHY)
    office.json("bill", *JANUARY)
    before = office.position
    preview = office.json("discard", "M", *JANUARY, "--preview")
    assert (preview["intervals"], len(preview["pending"]["failures"]), office.position) == (
        24,
        1,
        before,
    )
    assert "give a reason" in office.refused("discard", "M", *JANUARY)
    office.json("discard", "M", *JANUARY, *WHY)
    assert "has a gap" in office.refused("rebill")
    assert "has no estimate" in office.refused("discard", "M", *JANUARY, *WHY)


def test_a_discarded_register_estimate_no_longer_closes_its_period(office):
    contracts(office, EC)
    read(office, {"2026-01-01": 1000, "2026-02-01": 1310})
    office.json("estimate", *FEBRUARY, *WHY)
    assert office.json("discard", "M", *FEBRUARY, *WHY)["readings"] == 1
    assert "no reading after 2026-02-01" in office.refused("bill", *FEBRUARY)


def peaks(energy, highest):
    return by_band(energy, energy, energy) | by_band(highest, 5, 5, channel="kw")


def test_a_peak_is_charged_once_in_the_month_that_its_readings_mostly_cover(office):
    contracts(office, ES | {"contracted_kw": "10/10", "cut_off_switch": "false"})
    read(
        office,
        {"2026-01-01": peaks(0, 5), "2026-02-03": peaks(300, 15), "2026-03-03": peaks(600, 5)},
    )
    office.json("bill", "--issued", "2026-03-04")
    assert [amount(bill, "excess_power") > 0 for bill in live(office)] == [True, False]


def test_a_month_with_no_peak_of_its_own_takes_its_mean_power_and_is_listed(office):
    contracts(office, ES | {"contracted_kw": "10/10", "cut_off_switch": "false"})
    read(office, {"2026-01-01": peaks(0, 5), "2026-03-01": peaks(472, 15)})
    [unusual] = office.json("bill", "--issued", "2026-03-04")["unusual"]
    assert unusual["from"] == "2026-02-01"
    # 1,416 kWh in as many hours.
    assert [use(bill, "kw")["P1"] for bill in live(office)] == ["15", "1"]


def test_a_backdated_move_in_that_names_the_later_meter_is_billed_from_both(office):
    contracts(office, EC)
    read(office, {"2026-01-01": 1000, "2026-02-01": 1300})
    office.json("meter", "exchange", "M", "N", "--at", "2026-02-25", "--last", 1540, "--first", 0)
    read(office, {"2026-03-01": 40}, meter="N")
    contracts(
        office, EC, {"until": "2026-02-01"}, {"account": "B", "meter": "N", "from": "2026-02-01"}
    )
    office.json("bill", "--issued", "2026-03-02")
    assert energies(office) == ["300", "280"]


def test_a_stopped_meter_is_billed_at_an_assessed_use_until_that_is_withdrawn(office):
    contracts(office, EC)
    read(office, {"2026-01-01": 1000, "2026-02-01": 1310, "2026-03-01": 1312, "2026-04-01": 1312})
    office.json("bill", "--issued", "2026-04-02")
    days = ("--from", "2026-02-01", "--until", "2026-04-01")
    preview = office.json("assess", "M", 590, *days, "--preview")
    assert (preview["metered_kwh"], len(preview["pending"]["corrections"])) == ("2", 2)
    office.json("assess", "M", 590, *days, *WHY)
    assert "already assessed" in office.refused("assess", "M", 100, *MARCH, *WHY)
    office.json("rebill")
    assert energies(office) == ["310", "280", "310"]
    assert "was assessed" in str(live(office)[-1]["notes"])
    assert office.json("reconcile", *days)["assessed_kwh"] == "590"
    office.json("assess", "M", "--withdraw", *days, *WHY)
    office.json("rebill")
    assert energies(office) == ["310", "2", "0"]


def test_an_assessment_of_some_days_of_a_curve_replaces_only_those(office):
    contracts(office, ES)
    hours(office, ES, "2026-01-01", "2026-02-01", "0.5")
    office.json("assess", "M", "kwh.P3=100", "--from", "2026-01-03", "--until", "2026-01-05", *WHY)
    office.json("bill", *JANUARY)
    assert energies(office) == [str(372 - 24 + 100)]


def test_exports_that_a_tariff_does_not_credit_are_said(office):
    contracts(office, EC)
    read(
        office,
        {"2026-01-01": {"kwh": 0, "export_kwh": 0}, "2026-02-01": {"kwh": 400, "export_kwh": 380}},
    )
    [notice] = office.json("bill", *JANUARY)["notices"]
    assert "380 of export_kwh" in notice
    assert "380 kWh were exported" in str(live(office)[0]["notes"])


MEDIUM = SHOP | {"tariff": "mx/GDMTO", "from": "2026-01-01"}


def test_a_demand_register_counts_beside_a_curve_that_cannot_see_the_peak(office):
    contracts(office, MEDIUM)
    hours(office, MEDIUM, "2026-01-01", "2026-02-01", 25)
    read(office, {"2026-01-01": {"kwh": 0, "kw": 0}, "2026-02-01": {"kwh": 18600, "kw": 45}})
    office.json("bill", *JANUARY)
    assert (energies(office), use(live(office)[0], "kw")) == (["18600"], {"all": "45"})


def test_a_register_beside_a_curve_is_never_left_out_without_a_word(office):
    contracts(office, MEDIUM)
    hours(office, MEDIUM, "2026-01-01", "2026-02-01", 25)
    read(office, {"2026-01-01": {"kvarh": 0}})
    assert "no reading of kvarh" in str(office.json("bill", *JANUARY, "--dry-run")["unusual"])
    read(office, {"2026-01-29": {"kvarh": 18000}})
    assert "no reading of kvarh after 2026-01-29" in office.refused("bill", *JANUARY)


def test_exports_from_a_register_and_then_a_curve_add_up(office):
    contracts(office, ES | {"surplus": "0.01"})
    hours(office, ES, "2026-01-01", "2026-01-16", 1)
    hours(office, ES, "2026-01-16", "2026-02-01", 1, export_kwh="0.25")
    read(office, {"2026-01-01": {"export_kwh": 0}, "2026-02-01": {"export_kwh": 200}})
    assert "1 bill issued" in office.text("bill", *JANUARY)
    assert use(live(office)[0], "export_kwh") == {"all": "200"}


def test_an_assessment_of_imports_leaves_the_exports_as_they_were_read(office):
    contracts(office, ES | {"surplus": "0.01"})
    read(
        office,
        {
            "2026-01-01": by_band(0, 0, 0) | {"export_kwh": 0},
            "2026-02-01": by_band(1, 1, 1) | {"export_kwh": 200},
        },
    )
    office.json("assess", "M", "kwh.P1=100", "kwh.P2=100", "kwh.P3=100", *JANUARY, *WHY)
    office.json("bill", *JANUARY)
    assert (energies(office), amount(live(office)[0], "surplus_credit")) == (["300"], -2)


def test_a_multiplier_that_the_new_meter_lacks_is_listed_and_can_be_given_late(office):
    contracts(office, EC)
    read(office, {"2026-01-01": 100})
    exchange = ("meter", "exchange", "M", "N", "--at", "2026-01-15", "--last", 105, "--first", 0)
    office.json(*exchange)
    read(office, {"2026-02-01": 5}, meter="N")
    read(office, {"2026-01-01": 100, "2026-01-15": 105}, "--multiplier", 80, *WHY)
    assert "multiplier of 80" in str(office.json("bill", *JANUARY)["unusual"])
    office.json(*exchange, "--multiplier", 80, *WHY)
    office.json("rebill")
    assert energies(office) == ["800"]
