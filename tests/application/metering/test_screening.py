from datetime import UTC, datetime, timedelta

import pytest

from tests.support.api import upload
from tests.support.metering import FLAT, contract, read
from tests.support.office import HOME, MADRID, curve

MONTHS = ("2025-01-01", "2025-02-01", "2025-03-01", "2025-04-01")


def monthly(*values):
    spans = zip(MONTHS, MONTHS[1:], values, strict=False)
    return [{"meter": "M", "start": start, "end": end, "kwh": kwh} for start, end, kwh in spans]


def hourly(*values):
    return curve(
        "M", "2025-01-01", f"2025-01-01T{len(values):02}:00", MADRID, lambda at: values[at.hour]
    )


@pytest.mark.parametrize("values", [(12000, 12450), (12000, 12450, 12900), (2000, 2450, 2900)])
def test_values_that_rise_like_a_dials_are_warned_of_however_few(office, values):
    contract(office, FLAT)
    done = office.load("readings", monthly(*values))
    assert done["recorded"] == len(values)
    assert "running total" in done["warnings"][0]
    assert done["notices"] == done["warnings"]


def test_a_long_running_total_is_warned_of_however_small(office):
    rows = curve("M", "2025-01-01", "2025-01-02", MADRID, lambda at: at.hour / 4)
    assert "contador import registers" in office.text("import", "readings", office.file(rows))


def test_one_value_that_the_supply_could_not_draw_is_warned_of(office):
    contract(office, HOME)
    [warning] = office.load("readings", monthly(12000))["warnings"]
    assert "12,000 kWh in 31 days" in warning
    assert "on 4.6 kW, which can draw 3,422.4" in warning


@pytest.mark.parametrize(
    ("registers", "options", "rows"),
    [
        ({"2025-01-01": 11600}, (), monthly(12000, 12450, 12900)),
        ({"2025-01-01": 12000}, (), monthly(12000, 12450, 12900)),
        ({"2025-01-01": 11600}, (), monthly(12000)),
        ({"2025-01-01": 1000}, (), monthly(1300, 1600)),
        ({"2025-05-01": 13800}, (), monthly(12000, 12450, 12900)),
        ({"2024-12-01": 11700}, (), hourly("12000.1", "12000.2", "12000.4")),
        ({"2025-01-01": {"kwh.P1": 5000, "kwh.P2": 6600}}, (), monthly(12000, 12450)),
        ({"2024-12-01": 100, "2025-01-01": 110}, ("--multiplier", 80), monthly(120, 130)),
        ({"2024-12-01": 100, "2025-01-01": 110}, ("--multiplier", 80), monthly(9600, 10400)),
    ],
)
def test_values_that_continue_the_register_are_refused(office, registers, options, rows):
    contract(office, FLAT)
    read(office, registers, *options)
    refusal = office.refuse("readings", rows)
    assert "line 2, column kwh" in refusal
    assert "`contador import registers`. If it really is use, add --as-use." in refusal


@pytest.mark.parametrize(
    ("registers", "rows"),
    [
        ({"2025-01-01": 3}, monthly(100, 120, 150)),
        ({"2025-01-01": 12000}, monthly(100, 120, 150)),
        ({"2024-12-01": 0, "2025-01-01": 300}, monthly(310)),
        ({"2025-01-01": 0}, hourly("0.1", "0.2", "0.4", "0.9", "1.5")),
        ({"2025-01-01": 0}, hourly(5, 20, 60, 140)),
    ],
)
def test_use_that_happens_to_rise_is_recorded_with_no_word(office, registers, rows):
    contract(office, FLAT)
    read(office, registers)
    assert office.load("readings", rows)["warnings"] == []


def test_use_that_continues_the_register_by_chance_can_be_vouched_for(office):
    contract(office, FLAT)
    read(office, {"2025-01-01": 300})
    office.refuse("readings", monthly(310, 320))
    done = office.load("readings", monthly(310, 320), "--as-use")
    assert (done["recorded"], done["warnings"]) == (2, [])
    assert office.load("readings", monthly(310, 320))["position"] == done["position"]


def through_api(api, rows, **more):
    readings = [
        {name: f"{row[name]}T00:00:00-05:00" for name in ("start", "end")}
        | {"kwh": str(row["kwh"])}
        for row in rows
    ]
    given = {"meter": "M", "readings": readings, **more}
    return api.mutate("recordReadings", "recorded warnings", given)


def test_the_api_warns_of_a_dials_values_and_refuses_those_that_continue_it(office, api):
    contract(office, FLAT)
    read(office, {"2025-01-01": 11600})
    rows = monthly(12000, 12450, 12900)
    [error] = through_api(api, rows)["errors"]
    assert "`recordRegisters`. If it really is use, set `asUse`." in error["message"]
    assert (
        "continue its register" in api.job("importReadings", upload(rows))["errors"][0]["message"]
    )
    assert api.job("importReadings", upload(rows, asUse=True, preview=True))["errors"] == []
    assert through_api(api, rows, asUse=True)["recorded"] == 3
    assert "running total" in through_api(api, rows, meter="N")["warnings"][0]


def test_readings_from_more_than_a_day_ahead_are_refused(office, api):
    def ahead(hours):
        start = datetime.now(UTC).replace(microsecond=0) + timedelta(hours=hours)
        ends = {"start": start.isoformat(), "end": (start + timedelta(hours=1)).isoformat()}
        return {"meter": "M", **ends, "kwh": 1}

    refusal = office.refuse("readings", [ahead(23), ahead(25)])
    assert "line 3, column start" in refusal
    assert "is still to come" in refusal
    assert office.load("readings", [ahead(23)])["recorded"] == 1
    [error] = through_api(api, [{"start": "2099-01-01", "end": "2099-01-02", "kwh": 1}])["errors"]
    assert error["path"] == ["readings", "0", "start"]


def test_a_file_with_many_doubtful_meters_names_only_the_first(office):
    rows = [row | {"meter": f"M{n}"} for n in range(23) for row in monthly(12000, 12450)]
    warnings = office.load("readings", rows, "--timezone", "UTC")["warnings"]
    assert (len(warnings), warnings[-1]) == (21, "There are 3 more warnings.")
