import csv
import io
import json
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from contador.domain.core.errors import ContadorError, Invalid
from tests.support.messages import english, refusing
from tests.support.office import HOME, MADRID, moments
from tests.support.packing import workbook, zipped
from tests.support.reading import intervals, read, run_of

SAMPLES = Path(__file__).parent.parent / "samples"
CUPS, CANARY = "ES9999000000000030XK", "Atlantic/Canary"
AUTUMN = ("12.399", 25, "2025-10-25T22:00", "2025-10-26T23:00")
SPRING = ("8.901", 23, "2025-03-29T23:00", "2025-03-30T22:00")
FIGURES = {
    "datadis-autumn.csv": AUTUMN,
    "edistribucion-autumn.csv": AUTUMN,
    "ide-autumn.csv": AUTUMN,
    "F5D_9999_9998_20251027.0": AUTUMN,
    "P1D_9999_9998_20251027.0": AUTUMN,
    "datadis-spring.json": SPRING,
    "edistribucion-spring.csv": SPRING,
    "P2D_9999_9998_20250615.0": ("1898", 96, "2025-06-13T22:00", "2025-06-14T22:00"),
}
CNMC = "CUPS;Fecha;Hora;Consumo_kWh;Metodo_obtencion\n"


def sample(name):
    return (SAMPLES / name).read_text()


def figures(office, meter):
    usage = office.json("usage", meter)
    return usage["kwh"], usage["intervals"], usage["from"][:16], usage["until"][:16]


@pytest.mark.parametrize("name", FIGURES)
def test_each_sample_gives_its_figures_without_being_told_anything(office, name):
    office.load("readings", sample(name))
    assert figures(office, CUPS + "0F" * name[0].isupper()) == FIGURES[name]


@pytest.mark.parametrize("name", [name for name in FIGURES if name.endswith((".csv", ".0"))])
def test_each_layout_reads_the_same_when_saved_another_way(tmp_path, name):
    rows = list(csv.reader(io.StringIO(sample(name)), delimiter=";"))
    commas = io.StringIO()
    csv.writer(commas).writerows([["Curva de consumo"], [], *rows])
    clean = intervals(tmp_path, sample(name))
    for content in (
        zipped({"a": sample(name)}),
        commas.getvalue().encode("utf-16"),
        workbook(A=rows),
    ):
        assert intervals(tmp_path, content) == clean


def comma(wh):
    return f"{wh / 1000:.3f}".replace(".", ",")


def written(layout, spans):
    """A file of (local start, local end, Wh), as the layout's owner would write it."""
    numbered, lines = {}, []
    for start, end, wh in spans:
        number = numbered[start.date()] = numbered.get(start.date(), 0) + 1
        minutes = start.hour * 60 + start.minute + (end.timestamp() - start.timestamp()) // 60
        label, summer = f"{minutes // 60:02.0f}:{minutes % 60:02.0f}", int(bool(end.dst()))
        record = {"cups": CUPS, "date": f"{start:%Y/%m/%d}", "time": label}
        lines.append(
            {
                "CNMC": f"{CUPS};{start:%d/%m/%Y};{number};{comma(wh)};R",
                "Datadis": f"{CUPS};{start:%Y/%m/%d};{label};{comma(wh)};Real",
                "JSON": json.dumps(record | {"consumptionKWh": wh / 1000}),
                "i-DE": f"{CUPS};{end:%Y/%m/%d %H:%M};{summer};{wh};",
                "F5D": f"{CUPS};{end:%Y/%m/%d %H:%M};{summer};{wh};;;;;;1;1;F1;",
                "P1D": f"{CUPS};11;{end:%Y/%m/%d %H:%M:%S};{summer};{wh / 1000:.3f};0" + ";0" * 15,
            }[layout]
        )
    headers = {
        "CNMC": CNMC,
        "Datadis": "cups;fecha;hora;consumo_kWh;metodoObtencion\n",
        "i-DE": "CUPS;FECHA-HORA;INV / VER;CONSUMO Wh;\n",
    }
    if layout == "JSON":
        return f'{{"timeCurve": [{",".join(lines)}], "distributorError": []}}'
    return headers.get(layout, "") + "\n".join(lines)


@pytest.mark.parametrize("layout", ["CNMC", "Datadis", "JSON", "i-DE", "F5D", "P1D"])
@settings(max_examples=12)
@given(
    st.sampled_from([date(2025, 3, 29), date(2025, 10, 25), date(2024, 10, 27), date(2026, 3, 29)]),
    st.sampled_from([MADRID, CANARY]),
    st.sampled_from([60, 15]),
    st.randoms(use_true_random=True),
)
def test_every_value_lands_on_its_interval_across_clock_changes(
    tmp_path, layout, day, zone, minutes, random
):
    edges = list(moments(str(day), f"{day + timedelta(2)} 00:01", zone, minutes))
    values = [random.randrange(5000) for _ in edges[1:]]
    content = written(layout, zip(edges, edges[1:], values, strict=False))
    expected = run_of(edges[0].astimezone(UTC).isoformat(), minutes * 60, values)
    assert intervals(tmp_path, content, timezone=None if zone == MADRID else zone) == expected


@pytest.mark.parametrize("name", FIGURES)
@settings(max_examples=15)
@given(
    st.floats(0, 1),
    st.integers(0, 30),
    st.binary(max_size=3) | st.sampled_from([b'"', b";", b"\n", b"9" * 20, b"-", b"{", b"0"]),
)
def test_a_damaged_export_is_read_or_refused_but_never_crashes(tmp_path, name, share, cut, junk):
    whole = sample(name).encode()
    at = int(share**3 * len(whole))
    try:
        curves, _ = read(tmp_path, whole[:at] + junk + whole[at + cut :])
    except ContadorError:
        return
    assert 0 < sum(map(len, curves.values())) <= FIGURES[name][1]


@pytest.mark.parametrize(
    ("day", "start", "hours"),
    [
        ("30/03/2025", "2025-03-30T00:00+01:00", [1, 2, *range(4, 25)]),
        ("30/03/2025", "2025-03-30T00:00+01:00", [1, *range(3, 25)]),
        ("30/03/2025", "2025-03-30T00:00+01:00", [0, 1, *range(3, 24)]),
        ("26/10/2025", "2025-10-26T00:00+02:00", [1, 2, 3, *range(3, 25)]),
        ("26/10/2025", "2025-10-26T00:00+02:00", [0, 1, 2, *range(2, 24)]),
        ("26/10/2025", "2025-10-26T00:00+02:00", [*range(25)]),
    ],
)
def test_hours_that_follow_the_clock_are_not_taken_for_a_count(tmp_path, day, start, hours):
    content = CNMC + "".join(f"{CUPS};{day};{h};{comma(n)};R\n" for n, h in enumerate(hours))
    assert intervals(tmp_path, content) == run_of(start, 3600, range(len(hours)))


def test_sin_dato_is_a_gap_and_an_estimate_is_marked(tmp_path):
    cells = ["0,1;R", "Sin dato;", "0,3;E", ";"]
    content = CNMC + "".join(f"{CUPS};14/01/2025;{h};{c}\n" for h, c in enumerate(cells, 1))
    expected = run_of("2025-01-14T00:00+01:00", 3600, [100, None, 300])
    assert intervals(tmp_path, content) == expected[::2]
    curves, notices = read(tmp_path, content)
    assert curves[CUPS].channels["estimated"].tolist() == [0, 1]
    assert notices == ["Rows with no value in file were left as gaps."]
    assert "estimated" not in read(tmp_path, content.replace(";E", ";R"))[0][CUPS].channels


def test_reactive_energy_is_quadrant_one_less_four_and_quality_counts(tmp_path):
    content = (
        f"{CUPS};11;2025/01/14 01:00:00;0;5;0;1;0;3;0;0;0;0;0;1;0;0;128;0;128;1;0\n"
        f"{CUPS};11;2025/01/14 02:00:00;0;6;132;9;128;3;128;0;0;0;0;0;0;0;128;0;128;1;0\n"
    )
    curve = read(tmp_path, content)[0][CUPS]
    totals = [curve.total(name) for name in ("kwh", "export_kwh", "kvarh", "kvarh_q1", "kvarh_q4")]
    assert totals == [11, 1, 2, 3, 1]
    assert curve.channels["estimated"].tolist() == [0, 1]


def test_a_retailers_export_with_the_cups_in_its_title_and_ranges_of_hours(tmp_path):
    content = (
        f"CUPS:,{CUPS}\nFecha inicio:,14/01/2025\nTarifa:,2.0TD\n"
        "Fecha,Hora,Consumo (Wh),Precio (€/kWh)\n"
        "2025-01-14,22:00-23:00,120,0.1\n2025-01-14,23:00-00:00,80,0.1\n,Total (Wh):,200\n"
    )
    assert intervals(tmp_path, content) == run_of("2025-01-14T22:00+01:00", 3600, [120, 80])


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("edistribucion-spring.csv", "30/03/2025;23;", "29/03/2025;25;", "none is number 25"),
        ("edistribucion-spring.csv", ";23;", ";x;", 'line 24: "x" in column Hora'),
        ("ide-autumn.csv", "04:00;0", "04:00;1", "line 6, column FECHA-HORA: 2025-10-26 04:00"),
        ("ide-autumn.csv", ";137;", ";1.137;", "--decimal"),
        ("F5D_9999_9998_20251027.0", "01:00;1", "01:00;", 'line 1: "" in column summer'),
        ("datadis-spring.json", "0.116", '"x"', 'item 2: "x" in column consumptionKWh'),
        ("datadis-spring.json", "0.116", "", "line 3: this is not JSON"),
    ],
)
def test_what_cannot_be_right_is_refused_with_its_position(tmp_path, name, old, new, message):
    with pytest.raises(Invalid) as refusal:
        read(tmp_path, sample(name).replace(old, new))
    assert message in english(refusal.value)


def test_hours_from_midnight_in_a_layout_of_ends_are_not_guessed(tmp_path):
    content = CNMC + "".join(f"{CUPS};14/01/2025;{h:02}:00;1;R\n" for h in range(24))
    with refusing(Invalid, "--stamp"):
        read(tmp_path, content)
    first = datetime.fromisoformat("2025-01-14T00:00+01:00").timestamp()
    assert intervals(tmp_path, content, stamp="start")[0][0] == first


def test_summer_flags_can_be_ignored(tmp_path):
    wrong = sample("ide-autumn.csv").replace(":00;0;", ":00;1;")
    right = intervals(tmp_path, sample("datadis-autumn.csv"))
    assert intervals(tmp_path, wrong, repeated_hour="order") == right


def test_a_contract_gives_the_canary_zone_and_its_own_spelling_of_the_cups(office):
    canary = HOME | {"timezone": CANARY, "zone": "canarias"}
    office.load("contracts", [{"account": "A", "meter": f"{CUPS}0F", **canary}])
    office.load("readings", sample("edistribucion-autumn.csv"))
    assert figures(office, f"{CUPS}0F") == ("12.399", 25, "2025-10-25T23:00", "2025-10-27T00:00")


def test_a_cups_with_wrong_control_letters_is_pointed_out(tmp_path):
    content = sample("edistribucion-spring.csv")
    assert read(tmp_path, content.replace(CUPS, "ES0291000000000001DN"))[1] == []
    assert "control letters" in read(tmp_path, content.replace(CUPS, "ES0291000000000001DM"))[1][0]


def test_a_zip_may_mix_layouts_and_repeat_a_day(office):
    members = {name: sample(name) for name in FIGURES if name[0].islower()}
    done = office.load("readings", zipped(members | {"leeme.txt": "Hola"}), "--meter", "M")
    assert (done["recorded"], done["kwh"]) == (48, "21.3")
    assert "leeme.txt has no readings" in done["notices"][1]


def test_a_measured_value_outdoes_an_estimate_in_the_same_zip(tmp_path):
    row = f"{CUPS};2025/01/14 01:00;0;%d;;;;;;%d;1;F1;"
    content = zipped({"F5D.0": row % (90, 3), "F5D.1": row % (70, 1)})
    assert intervals(tmp_path, content) == run_of("2025-01-14T00:00+01:00", 3600, [70])


def test_a_consumers_real_export(office, samples):
    office.json("import", "readings", samples / "cnmc-consumer.csv", "--meter", "M")
    assert figures(office, "M")[:3] == ("169.329", 168, "2020-02-17T23:00")
