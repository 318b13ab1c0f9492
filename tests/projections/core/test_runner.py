import dataclasses
from concurrent.futures import ThreadPoolExecutor

import pytest

from contador.domain.core.events import CommandMeta
from contador.domain.metering.meters import MeterRegistered
from contador.ops.wiring import open_services
from contador.projections.core.base import metadata
from contador.projections.core.runner import Projector
from contador.projections.metering import usage
from tests.support.office import HOME, MADRID, OCTOBER, PLANT, curve


def dump(services):
    with services.database.reading() as connection:
        return {
            name: sorted(map(repr, connection.execute(table.select())))
            for name, table in metadata.tables.items()
        }


def test_rebuild_recreates_every_row_exactly(office, services):
    office.supply("A", HOME, name="Generated")
    office.supply("B", PLANT)
    office.load("contracts", [{"account": "A", "meter": "M-A", **HOME, "until": "2026-01-01"}])
    office.load("readings", curve("M-A", "2025-10-01", "2025-10-03", MADRID, 2), "--reason", "Fix")
    office.json("bill", *OCTOBER)
    before = dump(services)
    assert all(before[name] for name in ("customers", "contracts", "usage", "bills"))
    with services.database.writing() as connection:
        connection.exec_driver_sql("UPDATE usage SET kwh = 0")
        connection.exec_driver_sql("DROP TABLE bills")
    office.json("rebuild")
    assert dump(services) == before


def test_a_projection_that_fell_behind_catches_up_before_it_is_read(office, services):
    change = services.log.begin(CommandMeta(actor="crashed"))
    change.add(MeterRegistered(meter="M"))
    change.commit()
    assert office.json("usage", "M")["intervals"] == 0


def test_a_failing_handler_stops_its_projection_and_skips_nothing(office, services):
    office.supply("A", HOME)
    before = dump(services)

    def fail(connection, page, log):
        usage.PROJECTION.apply(connection, page, log)
        raise RuntimeError("broken")

    broken = dataclasses.replace(usage.PROJECTION, version=99, apply=fail)
    with pytest.raises(RuntimeError, match="broken"):
        Projector(services.database, services.log, [broken]).catch_up(services.log.view())
    assert dump(services) == before


def test_a_projection_built_by_another_version_is_rebuilt(office, services):
    office.supply("A", HOME, kwh="1")
    other = dataclasses.replace(usage.PROJECTION, version=99, apply=lambda *_: None)
    Projector(services.database, services.log, [other]).catch_up(services.log.view())
    assert dump(services)["usage"] == []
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

    with open_services(either.db) as services:
        slow = dataclasses.replace(usage.PROJECTION, apply=meanwhile)
        others = [each for each in services.projector.projections if each.name != "usage"]
        assert (
            Projector(services.database, services.log, [slow, *others]).rebuild()
            == services.log.position
        )
    assert (seen, either.json("usage", "M-B")["kwh"]) == (["745"], "1490")
    either.json("rebuild")
    assert either.json("audit", "verify")["ok"]
