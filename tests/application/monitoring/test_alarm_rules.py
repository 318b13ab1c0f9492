import pytest

from tests.support.office import HOME


def rule(office, *words):
    return office.json("alarms", "rules", "set", *words)


def alarms(office):
    listed = office.json("alarms", "list", "--all")
    return [(alarm["id"], alarm["raised_at"][5:16], alarm["state"]) for alarm in listed]


@pytest.fixture
def home(office):
    """1 kWh an hour, but 3 on 2 and 5 October."""
    office.supply("A", HOME, kwh=lambda at: 3 if at.day in (2, 5) else 1, until="2025-10-06")


def test_each_day_above_a_consumption_limit_is_one_alarm_however_often_it_is_checked(office, home):
    rule(office, "daily", "consumption", "--above", 30, "--per", "day")
    assert len(office.json("alarms", "check")["raised"]) == 2
    assert office.json("alarms", "check", "--from", "2025-10-01")["raised"] == []
    # The eleventh hour of the local day passes 30 kWh, and ends at 09:00 UTC.
    assert alarms(office) == [
        ("daily/meter/M-A/1", "10-02T09:00", "cleared"),
        ("daily/meter/M-A/2", "10-05T09:00", "raised"),
    ]


def test_a_stored_alarm_is_worded_for_whoever_lists_it(office, home, monkeypatch):
    rule(office, "daily", "consumption", "--above", "30.5", "--per", "day")
    office.json("alarms", "check")
    [alarm] = office.json("alarms", "list")
    assert alarm["message"] == "Consumption in the day reached 33 kWh, above 30.5 kWh."
    monkeypatch.setenv("CONTADOR_LANGUAGE", "es_ES")
    [alarm] = office.json("alarms", "list")
    assert alarm["message"] == "El consumo del día llegó a 33 kWh, por encima de 30,5 kWh."


def test_a_run_of_windows_above_a_demand_limit_is_one_alarm(office, home):
    rule(office, "peak", "demand", "--above", 2, "--meter", "M-A")
    rule(office, "fine", "demand", "--above", 2, "--window", 15)
    assert "the rule fine" in office.json("alarms", "check")["skipped"][0]
    assert [when for _, when, _ in alarms(office)] == ["10-01T23:00", "10-04T23:00"]


def test_a_meter_whose_files_have_stopped_is_silent_until_its_rule_is_removed(office, home):
    rule(office, "quiet", "silence", "--above", 1440)
    [alarm] = office.json("alarms", "check")["raised"]
    assert office.json("alarms", "acknowledge", alarm)["changed"]
    assert "acknowledged" in office.text("alarms", "list")
    office.json("alarms", "rules", "remove", "quiet")
    assert office.json("alarms", "list") == office.json("alarms", "rules", "list") == []


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("a/b", "demand", "--above", 1), "A rule's name"),
        (("r", "voltage"), "needs a limit: above or below"),
        (("r", "voltage", "--above", 207, "--below", 253), "lower end"),
        (("r", "power-factor", "--below", 90), "from 0 to 1"),
        (("r", "demand", "--below", 1), "takes no below"),
        (("r", "consumption", "--above", 1), "needs per"),
        (("r", "demand", "--above", "1,5"), "not a number"),
        (("r", "demand", "--above", 1, "--meter", "M-Z"), 'no meter "M-Z"'),
    ],
)
def test_a_rule_that_could_never_work_is_refused(office, words, cause):
    assert cause in office.refused("alarms", "rules", "set", *words)
