"""The printing of a run's bills."""

from benchmarks import fleet
from benchmarks.processes import measured

PRINTED = 100


def test_printing(contador, tmp_path, report):
    db = fleet.build(tmp_path / "fleet.db", PRINTED)
    contador(db, "bill", "--from", fleet.MONTH.start, "--until", fleet.MONTH.until)
    run = measured(db, "export", "bills", "--out", tmp_path / "bills.zip")
    assert run.output["documents"] == PRINTED
    report("export bills as PDF, whole process", f"{PRINTED / run.seconds:.0f} bills a second")
