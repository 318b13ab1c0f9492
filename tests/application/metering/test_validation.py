from datetime import date

import pytest
from msgspec import structs

from contador.domain.core.periods import add_months
from contador.domain.metering.validation import checks
from contador.domain.metering.validation.events import ReviewRaised
from tests.support.metering import FLAT, WHY, billed, contract, kwh, read, use, without
from tests.support.office import HOME, MADRID, OCTOBER, curve

BOGOTA = {"tariff": "co/residential", "from": "2024-10-01", "timezone": "America/Bogota"}


def october(value=1):
    return curve("M", "2025-10-01", "2025-11-01", MADRID, value)


def raised(office, period=OCTOBER):
    return [
        (review["check"], review["value"]) for review in office.json("validate", *period)["raised"]
    ]


@pytest.fixture
def spiked(office):
    """2.8 is just 1.8 times more than the third highest, and 50 is a spike."""
    contract(office, HOME)
    office.load(
        "readings", october(lambda at: {(6, 9): "2.8", (7, 9): 50}.get((at.day, at.hour), 1))
    )
    assert raised(office) == [("spike", "50")]


def test_a_failed_check_is_queued_once_and_neither_changes_nor_holds_a_bill(office, spiked):
    assert raised(office) == []
    assert [review["id"] for review in office.json("review", "list")] == ["M:1"]
    assert kwh(billed(office)) == "795.8"


def test_a_setting_holds_the_bill_until_the_review_is_resolved(office, spiked):
    office.json("review", "settings", "hold_bills=true")
    assert "Review M:1 holds it back" in office.refused("bill", *OCTOBER)
    before = office.position
    office.json("review", "accept", "M:1", *WHY)
    assert kwh(billed(office)) == "795.8"
    assert (raised(office), office.json("review", "list")) == ([], [])
    assert len(office.json("review", "list", "--as-of", before)) == 1
    [review] = office.json("review", "list", "--all")
    assert (review["resolution"]["actor"], review["resolution"]["reason"]) == ("cli:clerk", WHY[1])
    assert "accepted already" in office.refused("review", "estimate", "M:1", *WHY)


@pytest.mark.parametrize(
    ("action", "total", "note"),
    [
        (["estimate"], "746.8", "were estimated: 1 interval, 1 kWh."),
        (["edit", "--value", "1.5"], "747.3", "were edited by an operator: 1 interval, 1.5 kWh."),
    ],
)
def test_an_edit_or_an_estimate_is_billed_and_the_raw_value_kept(
    office, spiked, action, total, note
):
    office.json("review", *action, "M:1", *WHY)
    bill = billed(office)
    assert (kwh(bill), office.json("usage", "M")["kwh"]) == (total, "795.8")
    assert note in str(bill["notes"])
    assert raised(office) == []


def test_a_correction_from_the_source_outranks_an_edit(office, spiked):
    office.json("review", "edit", "M:1", "--value", 2, *WHY)
    row = {"meter": "M", "start": "2025-10-07 09:00", "end": "2025-10-07 10:00", "kwh": "1.2"}
    office.load("readings", [row], *WHY)
    assert kwh(billed(office)) == "747"


def test_a_review_clears_when_its_check_no_longer_fails(office, spiked):
    assert "from 0 to" in office.refused("review", "settings", "spike_ratio=-1")
    assert 'Did you mean "spike_ratio"' in office.refused("review", "settings", "spike_rato=1")
    office.json("review", "settings", "spike_ratio=49")
    assert office.json("validate", *OCTOBER)["cleared"] == ["M:1"]


def test_intervals_must_add_up_to_each_register_within_two_multipliers(office):
    contract(office, HOME)
    office.load("readings", october())
    last = {"kwh.P1": "20.4", "kwh.P2": "20.5", "kwh.P3": "37.7"}
    read(office, {"2025-10-01": dict.fromkeys(last, 0), "2025-11-01": last}, "--multiplier", 10)
    assert raised(office) == [("sum", "184")]
    office.json("review", "estimate", "M:1", *WHY)
    assert use(billed(office)) == {"P1": "184", "P2": "205", "P3": "377"}
    assert raised(office) == []


@pytest.mark.parametrize(
    ("last_year", "now", "failed"),
    [
        (310, 465, []),
        (310, 466, [("high", "466")]),
        (310, 154, [("low", "154")]),
        (310, 0, [("zero", "0")]),
        (None, 310, [("low", "310")]),
        (None, 930, []),
    ],
)
def test_use_is_compared_with_last_year_or_else_last_month(office, last_year, now, failed):
    contract(office, FLAT | {"from": "2024-10-01"})
    earlier = {"2024-10-01": 0, "2024-11-01": last_year} if last_year else {}
    read(office, earlier | {"2025-09-01": 5000, "2025-10-01": 5900, "2025-11-01": 5900 + now})
    assert raised(office) == failed


def test_use_after_a_contract_has_ended_is_flagged(office):
    contract(office, HOME, until="2025-10-30")
    office.load("readings", october())
    assert raised(office) == [("closed", "48")]


def test_a_gap_is_queued_and_may_be_edited_to_nothing_when_the_supply_was_off(office):
    contract(office, HOME)
    office.load("readings", without(october(), "2025-10-07", "2025-10-08"))
    assert raised(office) == [("gap", "0")]
    assert "no values to accept" in office.refused("review", "accept", "M:1", *WHY)
    office.json("review", "edit", "M:1", "--value", 0, *WHY)
    assert kwh(billed(office)) == "721"


def test_estimating_a_period_resolves_its_gaps(office):
    contract(office, HOME)
    office.load("readings", without(october(), "2025-10-07", "2025-10-08"))
    raised(office)
    office.json("estimate", *OCTOBER, *WHY)
    assert office.json("review", "list") == []


@pytest.mark.parametrize(
    ("action", "total"), [(["edit", "--value", 1450], "150"), (["estimate"], "310")]
)
def test_a_register_that_fell_is_edited_or_estimated_but_not_accepted(office, action, total):
    contract(office, FLAT)
    read(office, {"2025-09-01": 1000, "2025-10-01": 1300, "2025-11-01": 145})
    assert raised(office) == [("fall", "145")]
    assert "rolled over or was reset" in office.refused("review", "accept", "M:1", *WHY)
    office.json("review", *action, "M:1", *WHY)
    assert kwh(billed(office)) == total


@pytest.fixture
def bogota(office):
    """Twelve bills of 4 and 6 kWh a day by turns: a mean of 150 in 30 days, and 30 either side."""
    contract(office, BOGOTA, stratum=4, unit_cost=800)
    days, total = [add_months(date(2024, 10, 1), n) for n in range(13)], 0
    readings = {days[0]: 0}
    for n in range(12):
        total = readings[days[n + 1]] = total + (days[n + 1] - days[n]).days * (4, 6)[n % 2]
    read(office, readings)
    for n in range(12):
        office.json("bill", "--from", days[n], "--until", days[n + 1])
    return lambda used: read(office, {"2025-11-01": total + used}, *WHY)


def test_use_beyond_three_deviations_is_billed_at_the_mean_until_checked(office, bogota):
    # The limit is 240 kWh in 30 days, which is 248 in 31.
    bogota(248)
    assert "deviation" not in dict(raised(office))
    bogota(249)
    bill = billed(office, (*OCTOBER, "--issued", "2025-11-03"))
    assert (kwh(bill), bill["total"]) == ("155", "124000")
    assert "249 kWh were measured" in str(bill["notes"])
    [review] = office.json("review", "list", "--check", "deviation")
    assert review["value"] == "249"
    office.json("validate", "--from", "2025-10-15", "--until", "2025-11-15")
    assert office.json("review", "list", "--check", "deviation") == [review]
    assert office.json("rebill")["corrected"] == 0
    office.json("review", "accept", review["id"], *WHY)
    assert office.json("rebill", "--issued", bill["issued"])["corrected"] == 1
    assert kwh(office.json("bills")[-1]) == "249"


def test_the_spike_rule_flags_three_days_of_the_london_household(office, samples):
    file = samples / "london-household-30min.csv"
    office.json("import", "readings", file, "--meter", "M", "--timezone", "UTC")
    failed = raised(office, ("--from", "2013-01-01", "--until", "2014-01-01"))
    assert [check for check, _ in failed] == ["spike"] * 3


@pytest.mark.parametrize(
    "command",
    [("review", "estimate", "M:1"), ("estimate", "--from", "2025-10-07", "--until", "2025-10-08")],
)
def test_a_day_missing_from_a_curve_is_estimated_though_registers_cover_it(office, command):
    contract(office, FLAT)
    rows = curve("M", "2025-10-01", "2025-11-01", FLAT["timezone"], 1)
    office.load("readings", without(rows, "2025-10-07", "2025-10-08"))
    read(office, {"2025-10-01": 0, "2025-11-01": 750})
    assert raised(office) == [("gap", "0")]
    office.json(*command, *WHY)
    assert kwh(billed(office)) == "750"


def test_a_missing_register_reading_is_queued_and_may_be_estimated(office):
    contract(office, FLAT)
    read(office, {"2025-09-01": 0, "2025-10-01": 300})
    assert raised(office) == [("gap", "0")]
    assert "registers record" in office.refused("review", "edit", "M:1", "--value", 5, *WHY)
    office.json("review", "estimate", "M:1", *WHY)
    assert kwh(billed(office)) == "310"


def as_first_released(monkeypatch, sentence):
    """From here on, a spike is stored as version 1 stored it: with a sentence."""
    spikes = checks.spikes
    monkeypatch.setattr(ReviewRaised, "version", 1)
    monkeypatch.setattr(
        checks,
        "spikes",
        lambda *given: (structs.replace(spike, message=sentence) for spike in spikes(*given)),
    )


@pytest.mark.parametrize("accepted", [False, True])
def test_a_review_stored_as_a_sentence_is_not_raised_again_or_resolved(office, accepted):
    sentence = (
        "50 kWh in the interval from 2025-10-07 09:00+02:00, where the day's third highest is 1."
    )
    contract(office, HOME)
    office.load("readings", october(lambda at: 50 if (at.day, at.hour) == (7, 9) else 1))
    with pytest.MonkeyPatch.context() as patch:
        as_first_released(patch, sentence)
        assert raised(office) == [("spike", "50")]
    if accepted:
        office.json("review", "accept", "M:1", *WHY)
    before = office.position
    again = office.json("validate", *OCTOBER)
    assert (again["raised"], again["cleared"], office.position) == ([], [], before)
    [review] = office.json("review", "list", "--all")
    assert (review["message"], bool(review["resolution"])) == (sentence, accepted)


def test_a_review_is_worded_for_whoever_reads_it(office, spiked, monkeypatch):
    monkeypatch.setenv("CONTADOR_LANGUAGE", "es_ES")
    [review] = office.json("review", "list")
    assert review["message"] == (
        "50 kWh en el intervalo que empieza el 2025-10-07 09:00+02:00, cuando el tercero más alto "
        "del día tiene 1."
    )
    assert "La revisión M:1 queda aceptada." in office.run("review", "accept", "M:1", *WHY).out
    assert "La revisión M:1 ya fue aceptada." in office.refused("review", "estimate", "M:1", *WHY)
