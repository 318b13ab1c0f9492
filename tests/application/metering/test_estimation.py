from datetime import date
from decimal import Decimal

import numpy as np

from contador.adapters.log.curves import CurveRequest
from contador.application.core.commands import command_meta
from contador.application.metering.charts import PROVENANCE, marked_curves
from contador.application.metering.readings import record_readings
from contador.domain.core.periods import Period
from contador.domain.metering.curves import ESTIMATED, KWH, MILLION, Curve, from_millionths
from contador.domain.metering.readings import Delivery
from tests.support.metering import FLAT, NOVEMBER, WHY, billed, contract, kwh, read, use, without
from tests.support.office import HOME, MADRID, MEXICO, OCTOBER, PLANT, curve


def october(value=1, meter="M", zone=MADRID, **channels):
    return curve(meter, "2025-10-01", "2025-11-01", zone, value, **channels)


def estimate(office, *options):
    return office.json("estimate", *OCTOBER, *WHY, *options)["estimates"]


def estimated(services, meter="M"):
    days = Period(date(2025, 10, 1), date(2025, 11, 1))
    [(used, sources)] = marked_curves(
        services.log.view(), [CurveRequest(meter, *days.instants(MADRID))]
    )
    rows = zip(used.channel(KWH), used.channel(PROVENANCE), strict=True)
    return [str(from_millionths(kwh)) for kwh, source in rows if sources[source].rule]


def test_a_gap_stops_the_bill_until_it_is_estimated_and_then_the_bill_says_so(office, services):
    contract(office, HOME)
    rows = october(lambda at: 4 if at.hour > 10 else 1)
    office.load("readings", without(rows, "2025-10-07T10", "2025-10-07T12"))
    stored, position = office.json("usage", "M"), office.position
    assert "contador estimate --from 2025-10-01" in office.refused("bill", *OCTOBER)
    assert "--reason" in office.refused("estimate", *OCTOBER)
    preview = office.json("estimate", *OCTOBER, "--preview")
    assert office.position == position
    assert estimate(office) == preview["estimates"]
    assert estimated(services) == ["2", "3"]
    assert estimate(office) == []
    assert office.json("usage", "M") == stored
    assert "Readings of meter M were estimated: 2 intervals, 5 kWh." in billed(office)["notes"]


def test_real_values_win_with_no_reason_and_the_old_bill_still_replays(office, services):
    contract(office, HOME)
    office.load("readings", without(october(), "2025-10-07T10", "2025-10-07T12"))
    estimate(office)
    billed(office)
    office.load("readings", curve("M", "2025-10-07T10:00", "2025-10-07T12:00", MADRID, 9))
    assert estimated(services) == []
    assert office.json("audit", "replay")["mismatches"] == 0


def test_a_long_gap_takes_the_three_nearest_valid_days_of_its_kind(office, services):
    contract(office, HOME)
    rows = without(october(lambda at: at.day), "2025-10-06T08", "2025-10-06T11")
    office.load("readings", without(rows, "2025-10-11T08", "2025-10-11T11"))
    [made] = estimate(office)
    # Monday 6 takes the 7th, 8th and 3rd; Saturday 11 takes the 4th, 18th and 25th.
    assert estimated(services) == ["6"] * 3 + ["15.667"] * 3
    assert (made["rule"], made["intervals"]) == ("like_days", 6)


def test_nothing_is_estimated_from_an_estimate_whoever_made_it(office, services):
    contract(office, HOME)
    start, end = Period(date(2025, 10, 1), date(2025, 11, 1)).instants(MADRID)
    starts = np.arange(start, end, 3600)
    theirs = (starts - start) // 86400 == 6
    channels = {KWH: np.where(theirs, 50, 1) * MILLION, ESTIMATED: theirs.astype(np.int64)}
    whole = Curve(starts, starts + 3600, channels)
    delivery = Delivery.sorted("M", whole[starts != start + 7 * 86400], np.arange(len(starts) - 1))
    record_readings(services, command_meta("test"), lambda known: [delivery])
    assert [row["rule"] for row in estimate(office)] == ["like_days"]
    assert estimated(services) == ["1"]
    assert "were estimated by their source: 24 intervals, 1,200 kWh." in str(billed(office))


def test_a_gap_across_two_bands_leaves_each_band_adding_up_to_its_register(office):
    contract(office, HOME)
    office.load("readings", without(october(), "2025-10-07T06", "2025-10-07T10"))
    # 23 working days have 8 hours in P1 and in P2; the other 377 hours are in P3.
    last = {"kwh.P1": 184, "kwh.P2": "189.001", "kwh.P3": "375.5"}
    read(office, {"2025-10-01": dict.fromkeys(last, 0), "2025-11-01": last})
    assert [row["scaled"] for row in estimate(office)] == [True]
    assert use(billed(office)) == {"P1": "184", "P2": "189.001", "P3": "375.5"}


def test_estimates_are_scaled_again_when_registers_or_some_real_values_arrive(office, services):
    contract(office, HOME)
    office.load("readings", without(october(), "2025-10-07T06", "2025-10-07T10"))
    estimate(office)
    read(office, {"2025-10-01": 0, "2025-11-01": 741 + 12})
    estimate(office)
    assert estimated(services) == ["3"] * 4
    office.load("readings", curve("M", "2025-10-07T06:00", "2025-10-07T08:00", MADRID, 5))
    estimate(office)
    assert sum(map(Decimal, estimated(services))) == 2
    assert estimate(office) == []


def test_gaps_in_two_periods_share_one_advance_of_the_register(office):
    contract(office, FLAT)
    rows = curve("M", "2025-10-01", "2025-12-01", FLAT["timezone"], 1)
    office.load("readings", without(rows, "2025-10-31", "2025-11-03"))
    read(office, {"2025-10-01": 0, "2025-12-01": 58 * 24 + 144})
    estimate(office)
    office.json("estimate", *NOVEMBER, *WHY)
    assert (kwh(billed(office)), kwh(billed(office, NOVEMBER))) == ("768", "768")


def test_the_day_on_which_clocks_go_back_is_estimated_with_25_hours(office):
    contract(office, HOME)
    office.load("readings", without(october(lambda at: at.hour), "2025-10-26", "2025-10-27"))
    [made] = estimate(office)
    assert (made["intervals"], Decimal(made["kwh"])) == (25, sum(range(24)) + 2)


def test_the_interval_lost_in_an_exchange_is_estimated_once(office):
    contract(office, HOME)
    office.json("meter", "exchange", "M", "N", "--at", "2025-10-14 10:20")
    office.load("readings", without(october(3), "2025-10-14T10", "2025-11-01T00"))
    office.load("readings", without(october(3, "N"), "2025-10-01T00", "2025-10-14T11"))
    made = estimate(office, "--meter", "M")
    assert [(row["meter"], row["kwh"]) for row in made] == [("M", "1"), ("N", "2")]
    assert kwh(billed(office)) == str(745 * 3)


def test_reactive_energy_is_estimated_with_the_gap_or_where_it_alone_is_missing(office):
    contract(office, PLANT)
    rows = october(10, zone=MEXICO, kvarh=lambda at: "" if at.day == 9 else 2)
    office.load("readings", without(rows, "2025-10-07", "2025-10-08"))
    estimate(office)
    bill = billed(office)
    assert (kwh(bill), sum(map(int, use(bill, "kvarh").values()))) == ("7440", 1488)


def test_a_meter_with_nothing_to_go_by_fails_by_name_and_stops_no_other(office):
    contract(office, HOME, "EMPTY", "B")
    contract(office, HOME)
    office.load("readings", october()[:-1])
    outcome = office.run("estimate", *OCTOBER, *WHY)
    assert outcome.status == 1
    assert "Meter EMPTY has no valid day" in outcome.err
    assert "1 meter estimated" in outcome.out


def test_a_meter_that_was_not_read_goes_on_at_its_daily_mean_until_it_is(office):
    contract(office, FLAT)
    read(office, {"2025-09-01": 99650, "2025-10-01": 99950}, "--digits", 5)
    [made] = estimate(office)
    assert (made["rule"], made["kwh"]) == ("daily_mean", "310")
    assert "on 2025-11-01 00:00-05:00 is an estimate" in str(billed(office)["notes"])
    read(office, {"2025-12-01": 72})
    assert [row["remark"] for row in office.json("registers", "list", "M")][2:] == [
        "estimate, superseded",
        "rollover",
    ]
    assert kwh(billed(office, NOVEMBER)) == "60"


def test_a_missing_monthly_interval_takes_the_daily_mean_of_its_neighbours(office):
    contract(office, FLAT)
    spans = [("2025-09-01", "2025-10-01", 300), ("2025-11-01", "2025-12-01", 600)]
    office.load("readings", [{"meter": "M", "start": a, "end": b, "kwh": n} for a, b, n in spans])
    estimate(office)
    assert kwh(billed(office)) == str(31 * 15)
