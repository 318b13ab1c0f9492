import pytest

from tests.support.office import HOME, MADRID, curve


def history(office, *options):
    return office.json("monitor", "history", "M-A", *options)["points"]


@pytest.mark.parametrize(
    ("day", "after", "hours"), [("2025-03-30", "2025-03-31", 23), ("2025-10-26", "2025-10-27", 25)]
)
def test_history_follows_the_local_day_when_the_clocks_change(office, day, after, hours):
    office.supply("A", HOME, kwh="1", start=day, until=after)
    assert [point["value"] for point in history(office)] == ["1"] * hours
    assert [point["value"] for point in history(office, "--resolution", "1d")] == [str(hours)]
    halves = history(office, "--resolution", "12h")
    assert [(p["from"][11:16], p["value"]) for p in halves] == [
        ("00:00", str(hours - 12)),
        ("12:00", "12"),
    ]


def test_weeks_start_on_monday_and_say_when_they_are_incomplete(office):
    office.supply("A", HOME, kwh="1", until="2025-10-13")
    days = ("--from", "2025-10-01", "--until", "2025-10-14", "--resolution", "1w")
    assert [(p["from"][:10], p["value"], p["complete"]) for p in history(office, *days)] == [
        ("2025-09-29", "120", False),
        ("2025-10-06", "168", True),
        ("2025-10-13", None, False),
    ]


def test_a_share_of_a_longer_interval_is_estimated_and_still_adds_up(office):
    office.supply("A", HOME, kwh="1", until="2025-10-02")
    points = history(office, "--resolution", "20min", "--last", 3)
    assert [(p["value"], p["estimated"]) for p in points] == [
        ("0.333333", True),
        ("0.333333", True),
        ("0.333334", True),
    ]
    assert history(office, "--quantity", "kw", "--resolution", "1mo")[0]["value"] == "1"
    assert office.json("monitor", "latest", "M-A")["values"] == {"kw": "1"}


@pytest.fixture
def plant(office):
    """12 kW all day, but 120 kW from 10:10 until 10:25: 315 kWh."""

    def kwh(at):
        return 10 if "10:10" <= f"{at:%H:%M}" < "10:25" else 1

    office.load("contracts", [{"account": "A", "meter": "M-A", **HOME}])
    office.load("readings", curve("M-A", "2025-10-01", "2025-10-02", MADRID, kwh, 5))


@pytest.mark.parametrize(
    ("options", "kw", "start", "load_factor"),
    [
        ((), "84", "10:15", "0.1563"),
        (("--sliding",), "120", "10:10", "0.1094"),
        (("--window", 60), "39", "10:00", "0.3365"),
    ],
)
def test_demand_is_the_highest_mean_over_a_window(office, plant, options, kw, start, load_factor):
    demand = office.json("monitor", "demand", "M-A", *options)
    assert (demand["maximum_kw"], demand["from"][11:16]) == (kw, start)
    assert (demand["kwh"], demand["load_factor"]) == ("315", load_factor)


def test_demand_never_claims_a_window_finer_than_the_intervals(office):
    office.supply("A", HOME, until="2025-10-02")
    assert office.json("monitor", "demand", "M-A")["window_minutes"] == 60
    assert "do not fill a window of 15" in office.refused(
        "monitor", "demand", "M-A", "--window", 15
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("history", "M-B"), 'no meter "M-B"'),
        (("history", "M-A", "--resolution", "15m"), "is not a resolution"),
        (("history", "M-A", "--quantity", "volt_a"), 'Did you mean "volts_a"?'),
        (("history", "M-A", "--resolution", "1s", "--from", "2020-01-01"), "coarser"),
        (("demand", "M-A", "--window", 7), "divides an hour"),
        (("demand", "M-A", "--from", "2026-01-01"), "no readings in that time"),
    ],
)
def test_a_question_that_cannot_be_answered_says_why(office, plant, arguments, cause):
    assert cause in office.refused("monitor", *arguments)
