from decimal import Decimal

import pytest

from benchmarks.feeders import feeder
from tests.support.generated_feeders import install

DAYS, ONSET = 75, 45
LAST_MONTH = ("--from", "2025-02-10", "--until", "2025-03-17")


def middling_home(seed):
    return int(feeder(seed, DAYS).true_kwh.sum(axis=1).argsort()[20])


def test_a_meter_that_starts_to_under_register_is_dated_named_and_sized(office, services):
    home = middling_home(1)
    generated = feeder(1, DAYS, cheat=(home, ONSET, 0.4))
    install(services, "T", generated)
    suspects = office.json("network", "suspects", "T", *LAST_MONTH)
    first, *others = suspects["meters"]
    assert suspects["rise"]["since"] == "2025-02-15"
    assert (first["meter"], first["finding"]) == (f"T-H{home:02d}", "under_registers")
    missed = 0.4 * generated.true_kwh[home, ONSET * 24 :].sum()
    assert float(first["missed_kwh"]) == pytest.approx(missed, rel=0.3)
    assert not any(meter["finding"] for meter in others)
    assert "loss-rise/transformer/T/1" in office.json("network", "watch", *LAST_MONTH)["raised"]
    assert office.json("network", "watch", "--until", "2025-03-17")["raised"] == []
    assert "under registers" in office.text("network", "suspects", "T")


def test_a_theft_that_was_always_there_is_named_too(office, services):
    home = middling_home(2)
    install(services, "T", feeder(2, DAYS, cheat=(home, 0, 0.5)))
    suspects = office.json("network", "suspects", "T")
    assert (suspects["rise"], suspects["meters"][0]["meter"]) == (None, f"T-H{home:02d}")
    assert abs(Decimal(suspects["meters"][0]["missed_percent"]) - 50) < 5


def test_a_stopped_meter_is_named_by_the_fall_in_its_use(office, services):
    home = middling_home(3)
    install(services, "T", feeder(3, DAYS, cheat=(home, ONSET, 1)))
    first = office.json("network", "suspects", "T")["meters"][0]
    assert (first["meter"], first["finding"]) == (f"T-H{home:02d}", "use_fell")


def test_a_tap_with_no_meter_is_a_rise_for_which_no_meter_is_blamed(office, services):
    install(services, "T", feeder(4, DAYS, unmetered=ONSET))
    suspects = office.json("network", "suspects", "T")
    assert suspects["rise"]["since"] == "2025-02-15"
    assert not any(meter["finding"] for meter in suspects["meters"])


def test_a_meter_on_the_wrong_transformer_is_pointed_out_from_both(office, services):
    meter = f"T-H{middling_home(5):02d}"
    install(services, "U", feeder(6, 30))
    install(services, "T", feeder(5, 30), {meter: "U"})
    wrong = [{"meter": meter, "linked_to": "U", "probably_on": "T"}]
    for transformer in "TU":
        assert office.json("network", "suspects", transformer)["wrong_links"] == wrong
    office.json("network", "link", meter, "T", "--reason", "Traced")
    assert office.json("network", "suspects", "U")["wrong_links"] == []


def test_a_meter_has_one_open_inspection_and_its_outcome_stands(office):
    office.load("network", "meter,transformer,role\nA/1,T,customer\n")
    order = ("inspection", "order", "A/1", "--reason", "Low for months")
    ordered = office.json(*order)
    assert "still open" in office.refused(*order)
    close = ("inspection", "close", ordered["inspection"], "--day", "2026-03-02", "--outcome")
    office.json(*close, "theft")
    assert "closed on 2026-03-02 as theft" in office.refused(*close, "nothing_found")
    assert office.json(*order)["inspection"] == "A/1/2"
    assert [inspection["outcome"] for inspection in office.json("inspection", "list")] == [
        "theft",
        None,
    ]
    [then] = office.json("inspection", "list", "--open", "--as-of", ordered["position"])
    assert (then["id"], then["grounds"]) == ("A/1/1", "Low for months")
    assert 'no meter "B"' in office.refused("inspection", "order", "B", "--reason", "Why not")
