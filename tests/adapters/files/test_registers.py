import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.office import MADRID

ZONE = ("--timezone", MADRID)
LAYOUTS = [
    "meter,time,kwh.P1,kwh.P2,kw.P1\nM,2025-10-13 09:30,1200.5,950,3.2\n",
    "Lecturas\n\nMedidor;Fecha;Hora;P1;Activa P2;Maxímetro P1\nM;13/10/2025;9:30;1.200,5;950;3,2\n",
    "meter,date,time,band,kwh,kw\nM,2025-10-13,09:30,p1,1200.5,3.2\nM,2025-10-13,09:30,2,950,\n",
    "meter,at,register,value\n"
    + "".join(
        f"M,2025-10-13T07:30Z,{cells}\n" for cells in ("KWH_P1,1200.5", "kwh.P2,950", "kw.P1,3.2")
    ),
]


@pytest.mark.parametrize("content", LAYOUTS)
def test_each_layout_gives_the_same_reading(office, content):
    assert office.load("registers", content, *ZONE)["recorded"] == 1
    rows = office.json("registers", "list", "M")
    assert {row["at"] for row in rows} == {"2025-10-13T07:30:00+00:00"}
    shown = {row["register"]: row["value"] for row in rows}
    assert shown == {"kwh.P1": "1200.5", "kwh.P2": "950", "kw.P1": "3.2"}


def test_options_supply_what_a_file_lacks(office):
    options = ("--meter", "M", "--column", "kwh=Dial", "--column", "time=Visit", "--multiplier", 40)
    office.load("registers", "Visit,Dial\n2025-10-01,10\n2025-11-01,12\n", *ZONE, *options)
    assert office.json("registers", "list", "M")[-1]["advance"] == "80"


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("M,2025-10-01,-1,", "line 2, column kwh: Register kwh cannot show -1"),
        ("M,2025-10-01,100000,5", "has 5 digits, so it cannot show 100000"),
        ("M,2025-10-01,1,5.5", '"5.5" in column digits is not a whole number'),
        ("M,2025-10-01,1,0", "from 1 to 12 digits"),
        ("M,2025-09-01,1,\nM,2025-10-01,,", "line 3: The reading has no register's value"),
        ("M,2025-10-01,1,\nM,2025-10-01,2,", "line 3, column kwh: Register kwh of meter M has two"),
        ("M,2025-10-26 02:30,1,", "Give the time's offset"),
        ("M,2125-10-01,1,", "is still to come"),
        ("M,10/01/2025,1,\nM,11/01/2025,2,", "--dates month-first"),
    ],
)
def test_a_bad_row_is_refused_with_its_position_and_cause(office, rows, cause):
    assert cause in office.refuse("registers", f"meter,time,kwh,digits\n{rows}\n", *ZONE)


def test_a_local_time_needs_a_zone(office):
    assert "--timezone" in office.refuse("registers", LAYOUTS[0])


@given(
    st.sampled_from(LAYOUTS),
    st.integers(0, 200),
    st.integers(0, 6),
    st.text(',;.\n"0-9xP ', max_size=4),
)
def test_a_damaged_file_is_read_or_refused_but_never_a_traceback(office, text, at, cut, insert):
    at %= len(text)
    outcome = office.run(
        "import", "registers", office.file(text[:at] + insert + text[at + cut :]), *ZONE
    )
    assert outcome.status == 0 or "Nothing was imported" in outcome.err
