import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.office import HOME, MADRID, Office, moments

CLEAN = (
    "meter,start,kwh\nM,2025-03-13 22:00,1234.5\nM,2025-03-13 23:00,0.25\nM,2025-03-14 00:00,2\n"
)
ZONE = ("--timezone", MADRID)


def stored(office, content, *options):
    office.load("readings", content, *options)
    usage = office.json("usage", "M")
    return usage["kwh"], usage["intervals"], usage["from"][:16], usage["until"][:16]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",,\n\n"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
        CLEAN.replace("1234.5", '"1,234.5"'),
        CLEAN.replace("0.25", "2.5E-1"),
        ("Consumo del año\n\n" + CLEAN).encode("cp1252"),
        CLEAN.replace("meter,start,kwh", "MEDIDOR,Fecha,Energía (kWh)"),
        CLEAN.replace("2025-03-13", "13/03/2025").replace("2025-03-14", "14/3/25"),
        CLEAN.replace("2025-03-13", "13-mar-2025").replace("2025-03-14", "14 de marzo de 2025"),
        CLEAN.replace("22:00", "10:00 p. m.")
        .replace("23:00", "11:00 PM")
        .replace("00:00", "12:00 am"),
        CLEAN.replace(" 22:00", "T21:00:00Z").replace(" 23:00", "T16:00-06:00"),
        CLEAN.replace(" 00:00", ""),
        "".join(CLEAN.splitlines(True)[row] for row in (0, 3, 2, 1)),
        CLEAN + CLEAN.splitlines(True)[1],
    ],
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(office, content):
    assert stored(office, content, *ZONE) == ("1236.75", 3, "2025-03-13T21:00", "2025-03-14T00:00")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2025-03-13 23:00", "31/02/2025", 'line 3: "31/02/2025" in column start is not a date.'),
        ("2025-03-13 23:00", "03/13/2025 23:00", "give --dates month-first"),
        ("2025-03-13 23:00", "2025-03-13 25:00", "line 3"),
        ("2025-03-14 00:00", "2025-03-30 02:30", "never happened in Europe/Madrid"),
        ("2025-03-14 00:00", "2025-03-13 23:00", "line 4, column start: The interval of meter M"),
        ("0.25", "n/a", 'line 3: "n/a" in column kwh is not a number.'),
        ("0.25", "nan", "is not a number"),
        ("0.25", "", "line 3: column kwh is empty."),
        ("0.25", "-1", "line 3, column kwh: The interval of meter M from 2025-03-13 23:00+01:00"),
        ("0.25", "1e30", "is too large"),
        ("0.25", "0,25", "line 3: the row has 4 values"),
        ("0.25", '"0,25"', 'has "," for its decimals'),
        ("0.25", '"0.25', "line 3: a quote is misplaced"),
        ("kwh", "value", "--column kwh=HEADER"),
        ("meter", "serial", "--meter ID"),
        ("M,2025-03-14", "M\x07,2025-03-14", "line 4, column meter"),
        (CLEAN, "", "is empty"),
        (CLEAN, "meter,start,kwh\n", "no rows"),
    ],
)
def test_bad_input_names_its_position_and_changes_nothing(office, old, new, message):
    refusal = office.refuse("readings", CLEAN.replace(old, new), *ZONE)
    assert message in refusal
    assert refusal.startswith("readings.csv")
    assert refusal.endswith("Nothing was imported.\n")


def test_line_numbers_count_titles_blank_lines_and_quoted_line_ends(office):
    content = (
        'Title\n\nmeter,start,kwh,note\nM,2025-01-01 00:00,1,"a\nb"\n\nM,2025-01-01 01:00,x,\n'
    )
    assert "line 7" in office.refuse("readings", content, *ZONE)


def test_a_time_with_no_zone_takes_the_contracts_and_is_never_guessed(office):
    assert "--timezone" in office.refuse("readings", CLEAN)
    office.load("contracts", [{"account": "A", "meter": "M", **HOME}])
    assert stored(office, CLEAN)[2] == "2025-03-13T21:00"


@pytest.mark.parametrize(
    ("day", "until", "hours"), [("2025-03-30", "2025-03-31", 23), ("2025-10-26", "2025-10-27", 25)]
)
@pytest.mark.parametrize("form", ["start", "end", "both", "newest first"])
def test_local_times_are_right_on_the_days_when_clocks_change(office, day, until, hours, form):
    edges = [f"{at:%Y-%m-%d %H:%M}" for at in moments(day, f"{until} 00:15", MADRID, 15)]
    rows = [
        {"meter": "M", "kwh": n + 1}
        | ({} if form == "end" else {"start": edges[n]})
        | ({"end": edges[n + 1]} if form in ("end", "both") else {})
        for n in range(hours * 4)
    ]
    office.load("readings", rows[:: -1 if form == "newest first" else 1], *ZONE)
    exact = [
        {"meter": "M", "start": at.isoformat(), "kwh": n + 1}
        for n, at in enumerate(moments(day, until, MADRID, 15))
    ]
    assert office.load("readings", exact)["unchanged"] == hours * 4


def test_a_days_last_stamp_may_be_midnight_with_that_days_date(office):
    content = "date,kwh\n13/01/2018 23:30,1\n13/01/2018 23:45,1\n13/01/2018 00:00,1\n"
    options = ("--meter", "M", "--timezone", "UTC")
    assert "--stamp end" in office.refuse("readings", content, *options)
    read = stored(office, content, *options, "--stamp", "end")
    assert read == ("3", 3, "2018-01-13T23:15", "2018-01-14T00:00")


def test_an_end_at_midnight_in_another_offset_gains_no_day(office):
    content = "meter,start,end,kwh\nM,2024-09-01T01:00+02:00,2024-09-01T00:00+00:00,1\n"
    assert stored(office, content) == ("1", 1, "2024-08-31T23:00", "2024-09-01T00:00")


def test_power_becomes_energy(office):
    content = "when,load\n2025-01-01T00:00Z,2\n2025-01-01T00:15Z,3\n"
    options = ("--meter", "M", "--column", "time=when", "--column", "kw=load")
    assert stored(office, content, *options)[0] == "1.25"


def test_monthly_rows_are_calendar_months(office):
    content = "meter,start,kwh\nM,2025-02-01,10\nM,2025-03-01,20\n"
    assert stored(office, content, *ZONE) == ("30", 2, "2025-01-31T23:00", "2025-03-31T22:00")


def test_a_missing_row_is_a_gap_and_not_a_longer_interval(office):
    rows = [{"meter": "M", "start": f"2025-01-01T0{hour}:00Z", "kwh": 1} for hour in (0, 1, 2, 5)]
    office.load("readings", rows)
    assert office.load("readings", [rows[0] | {"start": "2025-01-01T03:00Z"}])["recorded"] == 1


def test_a_change_of_spacing_is_not_taken_for_gaps(office):
    times = [
        *moments("2025-01-01", "2025-01-02", "UTC"),
        *moments("2025-01-02", "2025-01-03", "UTC", 15),
    ]
    rows = [{"meter": "M", "start": at.isoformat(), "kwh": 1} for at in times]
    assert "line 3, column start: Most rows are 15 minutes apart" in office.refuse("readings", rows)


def test_month_first_dates_that_could_be_day_first_are_not_guessed(office):
    times = moments("2025-01-01", "2025-01-04", "UTC")
    rows = [{"meter": "M", "start": f"{at:%m/%d/%Y %H:%M}", "kwh": 1} for at in times]
    assert "--dates month-first" in office.refuse("readings", rows, *ZONE)
    assert stored(office, rows, *ZONE, "--dates", "month-first")[3] == "2025-01-03T23:00"


def test_a_number_that_may_have_thousands_is_not_guessed(office):
    content = "meter;start;kwh\nM;2025-01-01 00:00;1.234\nM;2025-01-01 01:00;987\n"
    assert "--decimal point or --decimal comma" in office.refuse("readings", content, *ZONE)
    assert stored(office, content, *ZONE, "--decimal", "comma")[0] == "2221"


@settings(max_examples=20)
@given(
    st.integers(0, len(CLEAN)),
    st.integers(0, 5),
    st.binary(max_size=4) | st.sampled_from([b'"', b",", b"\n", b"9" * 9]),
)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(tmp_path_factory, at, cut, junk):
    office = Office(tmp_path_factory.mktemp("damaged"))
    damaged = CLEAN.encode()[:at] + junk + CLEAN.encode()[at + cut :]
    outcome = office.run("import", "readings", office.file(damaged), *ZONE)
    assert outcome.status == 0 or outcome.err.endswith("Nothing was imported.\n")
