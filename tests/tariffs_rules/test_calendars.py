from datetime import date, datetime, timedelta

import pytest

from contador.application.tariffs.catalogue import Tariffs
from contador.domain.contracts.accounts import Agreement
from contador.domain.core.periods import Period
from contador.tariffs_rules.calendars import Calendar, Season
from tests.support.office import moments

BC, BCS = "Baja California", "Baja California Sur"


def day_of(code, day, timezone="UTC", step=4, **terms):
    """The band of each hour of a day, by its last character, or by its first in Mexico."""
    start = date.fromisoformat(day)
    period = Period(start, start + timedelta(1))
    if code.startswith("es/"):
        terms["contracted_kw"] = "10"
    [plan] = (
        Tariffs(None)
        .tariff(code)
        .plans([(period, Agreement(code, terms))], cycle=period, issued=start, timezone=timezone)
    )
    bands = plan.supply.calendar.bands_of(period, timezone, plan.supply.holidays)
    return "".join(band[-1 if code.startswith("es/") else 0] for band in bands[::step])


@pytest.mark.parametrize(
    ("region", "day", "hours"),
    [
        ("Jalisco", "2025-04-04", "bbbbbbiiiiiiiiiiiippppii"),
        ("Jalisco", "2025-04-05", "bbbbbbbbiiiiiiiiiiippiii"),
        ("Jalisco", "2025-04-06", "bbbbbbbbbbbbbbbbbbbiiiii"),  # The first Sunday of April.
        ("Jalisco", "2025-04-07", "bbbbbbiiiiiiiiiiiiiippii"),
        ("Jalisco", "2025-10-25", "bbbbbbbiiiiiiiiiiiiiiiii"),
        ("Jalisco", "2025-10-26", "bbbbbbbbbbbbbbbbbbiiiiii"),  # The last Sunday of October.
        (BC, "2025-04-30", "bbbbbbbbbbbbbbbbbiiiiibb"),
        (BC, "2025-05-02", "iiiiiiiiiiiiiippppiiiiii"),
        (BC, "2025-05-03", "iiiiiiiiiiiiiiiiiiiiiiii"),
        (BC, "2025-10-26", "bbbbbbbbbbbbbbbbbbbbbbbb"),
        (BC, "2025-11-01", "bbbbbbbbbbbbbbbbbbiiibbb"),
        (BCS, "2025-04-07", "iiiiiiiiiiiippppppppppii"),
        (BCS, "2025-04-12", "iiiiiiiiiiiiiiiiiiipppii"),
        (BCS, "2025-04-13", "iiiiiiiiiiiiiiiiiiiiiiii"),
        (BCS, "2025-10-27", "bbbbbbbbbbbbbbbbbbiiiibb"),
        (BCS, "2025-11-01", "bbbbbbbbbbbbbbbbbbiiibbb"),
        (BCS, "2025-11-02", "bbbbbbbbbbbbbbbbbbbiibbb"),
    ],
)
def test_gdmth_has_three_tables_of_bands(region, day, hours):
    assert day_of("mx/GDMTH", day, region=region) == hours


def test_mexican_holidays_are_billed_as_sundays():
    year = (datetime.fromisoformat("2024-01-01") + timedelta(n) for n in range(366))
    weekdays = [noon.date().isoformat() for noon in year if noon.weekday() < 5]
    assert [day for day in weekdays if "p" not in day_of("mx/GDMTH", day, region="Jalisco")] == [
        *("2024-01-01", "2024-02-05", "2024-03-18", "2024-05-01"),
        *("2024-09-16", "2024-10-01", "2024-11-18", "2024-12-25"),
    ]


@pytest.mark.parametrize(
    ("day", "holiday"),
    [("2018-12-01", True), ("2018-10-01", False), ("2025-10-01", False), ("2030-10-01", True)],
)
def test_inauguration_day_comes_every_six_years(day, holiday):
    assert ("p" not in day_of("mx/GDMTH", day, region="Jalisco")) == holiday


@pytest.mark.parametrize(
    ("zone", "day", "hours"),
    [
        ("peninsula", "2026-04-03", "333333332211112222111122"),  # Good Friday works.
        ("peninsula", "2025-10-13", "333333332211112222111122"),  # So does a Monday in lieu.
        ("peninsula", "2026-01-06", "333333333333333333333333"),
        ("baleares", "2025-10-11", "333333333333333333333333"),
        ("canarias", "2025-10-14", "333333332211112222111122"),
        ("ceuta", "2025-10-14", "333333332221111222211112"),
        ("melilla", "2025-10-14", "333333332221111222211112"),
    ],
)
def test_the_periods_of_2_0td(zone, day, hours):
    assert day_of("es/2.0TD", day, zone=zone) == hours


def test_the_days_on_which_clocks_change_have_23_and_25_hours():
    assert len(day_of("es/2.0TD", "2025-03-30", "Europe/Madrid")) == 23
    assert (
        day_of("mx/GDMTH", "2021-10-31", "America/Monterrey", region="Norte") == "b" * 19 + "i" * 6
    )


@pytest.mark.parametrize(
    ("code", "region", "day", "hours"),
    [
        ("mx/DIST", "Norte", "2025-02-04", "bbbbbbiiiiiiiiiiiiipppii"),
        ("mx/DIST", "Norte", "2025-08-03", "bbbbbbbbbbbbbbbbbbbiiiib"),
        ("mx/DIST", "Norte", "2025-07-31", "ibbbbbiiiiiiiiiiiiiippii"),
        ("mx/DIST", "Norte", "2025-07-26", "ibbbbbbiiiiiiiiiiiiiiiii"),
        ("mx/DIST", "Norte", "2025-01-31", "bbbbbbiiiiiiiiiiiippppii"),
        ("mx/DIST", BC, "2025-07-31", "iiiiiiiiiiiissppppssssii"),
        ("mx/DIT", BC, "2025-07-31", "iiiiiiiiiiiiippppssssssi"),
    ],
)
def test_the_bands_of_high_voltage(code, region, day, hours):
    assert day_of(code, day, region=region) == hours


def test_dits_punta_is_half_an_hour_after_dists():
    dist, dit = (day_of(c, "2025-01-31", step=2, region="Norte") for c in ("mx/DIST", "mx/DIT"))
    assert (dist.index("p"), dit.index("p"), dit.count("p")) == (36, 37, 8)


@pytest.mark.parametrize(
    ("zone", "peak_hours", "peak_by_month", "rest_by_month"),
    [
        ("peninsula", ".........xxxxx....xxxx..", "112443133421", "223554244532"),
        ("baleares", "..........xxxxx...xxxx..", "334421111243", "445532222354"),
        ("canarias", "..........xxxxx...xxxx..", "222444111122", "444555333333"),
        ("ceuta", "..........xxxxx....xxxx.", "112333211222", "444555344344"),
        ("melilla", "..........xxxxx....xxxx.", "124443111332", "235554222443"),
    ],
)
def test_the_six_periods_of_each_zone(zone, peak_hours, peak_by_month, rest_by_month):
    for month, (peak, rest) in enumerate(zip(peak_by_month, rest_by_month, strict=True), 1):
        weekday = next(d for d in range(16, 24) if date(2025, month, d).weekday() == 2)
        expected = "6" * 8 + peak_hours[8:].replace("x", peak).replace(".", rest)
        assert day_of("es/3.0TD", f"2025-{month:02d}-{weekday}", zone=zone) == expected
    assert day_of("es/3.0TD", "2025-12-08", zone=zone) == "6" * 24


@pytest.mark.parametrize(
    "timezone", ["Europe/Madrid", "America/Havana", "America/St_Johns", "Australia/Lord_Howe"]
)
def test_each_quarter_hour_of_a_year_has_the_band_of_its_own_clock_time(timezone):
    season = Season(weekday={"early": "0-0:15, 1-2:30"}, weekend={"late": "23-24"}, otherwise="day")
    year = Period(date(2010, 1, 1), date(2011, 1, 1))

    def band(local):
        clock = f"{local:%H:%M}"
        if local.weekday() > 4:
            return "late" if clock >= "23:00" else "day"
        return "early" if clock < "00:15" or "01:00" <= clock < "02:30" else "day"

    expected = [band(local) for local in moments("2010-01-01", "2011-01-01", timezone, 15)]
    assert Calendar(seasons=[season]).bands_of(year, timezone, frozenset()) == expected
