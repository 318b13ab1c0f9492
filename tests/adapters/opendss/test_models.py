import shutil
import struct

import pytest

from contador.adapters.files.text import Spelling
from contador.adapters.opendss.engine import compiled
from contador.adapters.opendss.folders import read_feeder
from contador.adapters.opendss.vocabulary import PROPERTIES
from contador.domain.core.errors import Invalid
from tests.support.feeders import MODEL, read, solving
from tests.support.messages import english, refusing


@pytest.fixture
def model(tmp_path):
    def write(more="", text=MODEL, **files):
        (folder := tmp_path / "model").mkdir(exist_ok=True)
        for name, content in {"Master.dss": text + more, **files}.items():
            (folder / name).parent.mkdir(exist_ok=True)
            (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return folder

    return write


def test_the_vocabulary_is_in_the_order_of_opendss():
    with compiled(["new circuit.c"]) as engine:
        for kind in PROPERTIES.keys() - {"circuit"}:
            engine.Text.Command = f"new {kind}.x"
            theirs = engine.ActiveCircuit.ActiveDSSElement.AllPropertyNames
            assert PROPERTIES[kind] == [name.lower() for name in theirs]


def test_a_model_is_studied_and_repeated_without_its_files(office, model):
    folder = model()
    study = office.json("hosting", folder, "--strategy", "unmanaged", "--placements", 2)
    # 60 A at 231 V are 13.9 kW: the homes' 3 kW and one charger, but not two.
    assert (study["vehicles"]["median"], study["limit"]) == (1, "Street")
    shutil.rmtree(folder)
    assert office.json("studies", "Pole7-1", "--repeat")["differences"] == []


@pytest.mark.parametrize(
    ("shape", "content"),
    [
        ("npts=4 interval=6 mult=(file=shapes\\DAY.txt)", "1\n2\n3\n4\n"),
        ("interval=6 mult=[file=shapes/day.txt, col=2, header=yes]", "t,p\n0,1\n0,2\n0,3\n0,4\n"),
        ("minterval=360 csv='shapes/day.txt'", "1\r\n2\r\n3\r\n4"),
        ("npts=4 interval=6 sngfile=shapes/day.txt", struct.pack("<4f", 1, 2, 3, 4)),
        ("npts=4 interval=0 csvfile=shapes/day.txt", "6,1\n12,2\n18,3\n24,4\n"),
        ("npts=8 interval=6 mult=(file=shapes/day.txt)", "1\n1\n1\n1\n1\n2\n3\n4\n"),
    ],
)
def test_shapes_are_read_from_files_in_the_folder(model, shape, content):
    files = {"shapes/day.txt": content, "more.dss": f"new loadshape.s {shape}"}
    folder = model("redirect MORE.dss\nLoad.Home1.daily=s kw=2", **files)
    assert read(folder).demand_kva().real[[0, 35, 36, 72, 143], 0] == pytest.approx([2, 2, 4, 6, 8])


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("DOScmd echo hello", '"DOScmd" is not a command'),
        ("save circuit", '"save" is not a command'),
        ("cd ..", '"cd" is not a command'),
        ("var @x=1", '"var" is not a command'),
        ("set datapath=..", '"datapath" is not an option'),
        ("solve editor=vi", '"editor" is not an option'),
        ("redirect ../other.dss", "outside the model's folder"),
        ("compile (..\\other.dss)", "outside the model's folder"),
        ("redirect {outside}", "outside the model's folder"),
        ("redirect link.dss", "outside the model's folder"),
        ("redirect master.dss", "redirects to itself"),
        ("redirect absent.dss", 'no file "absent.dss"'),
        ("new loadshape.s mult=(file=../other.dss)", "outside the model's folder"),
        ("new loadshape.s 1 1 (1) (1) 1 1 ../other.dss", "outside the model's folder"),
        ("new loadshape.s npts=1 mult=(1) act=dblsave", "would write a file"),
        ("new loadshape.s npts=999999999", "npts must be a whole number"),
        ("edit transformer.Pole7 kvs=(file=../other.dss)", "not a value that kvs may have"),
        ("edit line.Street length=@x", "not a value that length may have"),
        ("new generator.g usermodel=x.so", '"generator.g" is of a class that a study cannot use'),
        ("new line.x colour=red", 'no property "colour"'),
        ("new line.x rmatrix=(1 2", "Is a bracket unclosed"),
    ],
)
def test_what_reaches_outside_the_model_is_refused_with_its_line(model, tmp_path, command, message):
    (outside := tmp_path / "other.dss").write_text("1\n")
    folder = model(command.replace("{outside}", str(outside)))
    (folder / "link.dss").symlink_to(outside)
    with refusing(Invalid, f"Master.dss, line 13: .*{message}"):
        read(folder)


def test_reports_and_meters_are_passed_over_and_write_nothing(model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = model("/* cd ..\n*/\nnew monitor.m line.Street\n~ mode=1\nsolve\nexport voltages")
    feeder, notices = read_feeder(folder, Spelling())
    assert english(notices) == ["Passed over, as no part of the circuit: monitor, export."]
    assert feeder == read(model())
    assert [file.name for file in tmp_path.rglob("*.*")] == ["Master.dss"]


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("new line.Lane Here There cable", "island: .* Here, There"),
        ("new load.Lost phases=1 bus1=Nowhere.2 kv=0.23", "island: .* Nowhere"),
        ("open line.Street term=1", "island: .* End"),
        ("disable line.Street", "island: .* End"),
        ("new line.Lane End There copper", 'OpenDSS refuses "new line.Lane .*copper'),
        ("new transformer.Other buses=(End Low)", "one transformer, .* has Pole7, Other"),
        ("set voltagebases=[11]", "With no load, bus Top is at 0.04 per unit"),
        ("new load.Mill bus1=sourcebus kv=11", "Mill is not below the transformer"),
    ],
)
def test_a_fault_in_a_model_is_named(model, more, message):
    with refusing(Invalid, message):
        read(model(more))


def test_a_split_phase_charger_measures_across_both_legs(model):
    text = """
        new circuit.us basekv=12.47 mvasc3=100000 mvasc1=100000
        new transformer.Can phases=1 windings=3 buses=[sourcebus.1.0 lv.1.0 lv.0.2]
        ~ kvs=[7.2 0.12 0.12] kvas=[25 25 25] %rs=[.001 .001 .001] xhl=.002 xht=.002 xlt=.002
        new line.Drop phases=2 bus1=lv.1.2 bus2=house.1.2 length=1 normamps=100
        ~ rmatrix=[0.1 | 0 0.1] xmatrix=[0 | 0 0] cmatrix=[0 | 0 0]
        new line.Spare like=Drop bus1=lv.1.2 bus2=shed.1.2 enabled=no
        new load.House phases=1 bus1=house.1.2 kv=0.24 kw=0
    """
    with solving(model(text=text)) as (_, grid):
        flow = grid.flow(0, {0: 4.72})
        # 20 A through 0.2 Ω leave 236 V of 240.
        assert grid.solver.charger_voltages() == pytest.approx([236 / 240], abs=1e-4)
    assert flow.head_amps == pytest.approx(20, rel=1e-3)
    assert flow.head_kva.real == pytest.approx(4.8, rel=1e-3)


def test_one_models_options_do_not_reach_the_next():
    def options(*script):
        with compiled(["new circuit.c", *script]) as engine:
            engine.Text.Command = "get earthmodel defaultbasefrequency"
            return engine.Text.Result

    usual = options()
    assert options("set earthmodel=carson defaultbasefrequency=50") != usual
    assert options() == usual
