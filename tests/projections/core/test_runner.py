import dataclasses
from concurrent.futures import ThreadPoolExecutor

import pytest

from contador.domain.core.events import Origin
from contador.domain.metering.meters import MeterRegistered
from contador.ops.wiring import open_books
from contador.projections.core.base import metadata
from contador.projections.core.runner import Projector
from contador.projections.metering import usage
from tests.support.office import HOME, MADRID, OCTOBER, PLANT, curve


def dump(books):
    with books.database.reading() as connection:
        return {
            name: sorted(map(repr, connection.execute(table.select())))
            for name, table in metadata.tables.items()
        }


def test_rebuild_recreates_every_row_exactly(office, books):
    office.supply("A", HOME, name="Generated")
    office.supply("B", PLANT)
    office.load("contracts", [{"account": "A", "meter": "M-A", **HOME, "until": "2026-01-01"}])
    office.load("readings", curve("M-A", "2025-10-01", "2025-10-03", MADRID, 2), "--reason", "Fix")
    office.json("bill", *OCTOBER)
    before = dump(books)
    assert all(before[name] for name in ("customers", "contracts", "usage", "bills"))
    with books.database.writing() as connection:
        connection.exec_driver_sql("UPDATE usage SET kwh = 0")
        connection.exec_driver_sql("DROP TABLE bills")
    office.json("rebuild")
    assert dump(books) == before


def test_a_projection_that_fell_behind_catches_up_before_it_is_read(office, books):
    change = books.log.change(Origin(actor="crashed"))
    change.add(MeterRegistered(meter="M"))
    change.commit()
    assert office.json("usage", "M")["intervals"] == 0


def test_a_failing_handler_stops_its_projection_and_skips_nothing(office, books):
    office.supply("A", HOME)
    before = dump(books)

    def fail(connection, page, log):
        usage.PROJECTION.apply(connection, page, log)
        raise RuntimeError("broken")

    broken = dataclasses.replace(usage.PROJECTION, version=99, apply=fail)
    with pytest.raises(RuntimeError, match="broken"):
        Projector(books.database, books.log, [broken]).catch_up(books.log.view())
    assert dump(books) == before


def test_a_projection_built_by_another_version_is_rebuilt(office, books):
    office.supply("A", HOME, kwh="1")
    other = dataclasses.replace(usage.PROJECTION, version=99, apply=lambda *_: None)
    Projector(books.database, books.log, [other]).catch_up(books.log.view())
    assert dump(books)["usage"] == []
    assert office.json("usage", "M-A")["kwh"] == "745"


def test_reads_and_writes_go_on_during_a_rebuild_and_none_is_missed(either):
    either.supply("A", HOME, kwh="1")
    seen = []

    def meanwhile(connection, page, log):
        usage.PROJECTION.apply(connection, page, log)
        if not seen:
            with ThreadPoolExecutor() as pool:
                pool.submit(either.supply, "B", HOME, kwh="2").result(30)
                seen.append(pool.submit(either.json, "usage", "M-A").result(30)["kwh"])

    with open_books(either.db) as books:
        slow = dataclasses.replace(usage.PROJECTION, apply=meanwhile)
        others = [each for each in books.projector.projections if each.name != "usage"]
        assert Projector(books.database, books.log, [slow, *others]).rebuild() == books.log.position
    assert (seen, either.json("usage", "M-B")["kwh"]) == (["745"], "1490")
    either.json("rebuild")
    assert either.json("audit", "verify")["ok"]
