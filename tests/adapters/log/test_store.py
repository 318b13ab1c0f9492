import sqlite3
import struct
from contextlib import closing
from datetime import UTC, datetime, timedelta
from hashlib import sha256

import msgspec
import pytest

from contador.adapters.log.store import ConcurrencyError
from contador.domain.core.events import CommandMeta
from contador.domain.metering.meters import MeterRegistered
from contador.ops.wiring import open_services
from tests.support.office import HOME, OCTOBER
from tests.support.stores import file_of

CLERK = CommandMeta(actor="clerk")


def register(services, *meters):
    change = services.log.begin(CLERK)
    change.add(*(MeterRegistered(meter=each) for each in meters))
    return change.commit()


def sql(office, statement):
    with closing(sqlite3.connect(file_of(office))) as connection, connection:
        return connection.execute(statement).fetchall()


def test_the_log_can_be_read_and_checked_from_its_specification_alone(office):
    office.supply("A", HOME)
    office.json("bill", *OCTOBER)
    heads, link, bodies = {}, bytes(32), {}
    for position, stream, version, topic, state in sql(
        office, "SELECT rowid, * FROM stored_events"
    ):
        form, time, stream_hash, log_hash = struct.unpack(">Bq32s32s", state[:73])
        named = f"{stream}\n{version}\n{topic}\n".encode()
        heads[stream] = sha256(heads.get(stream, bytes(32)) + named + state[73:]).digest()
        link = sha256(link + struct.pack(">qq", position, time) + heads[stream]).digest()
        assert (form, stream_hash, log_hash) == (1, heads[stream], link)
        assert b"contador." not in state
        bodies[topic] = msgspec.msgpack.decode(state[73:])
    actor, key, reason, runs, columns = bodies.pop("readings.recorded/2")
    assert (actor, len(key), reason, list(columns)) == ("cli:clerk", 16, None, ["kwh"])
    assert all(len(run) == 3 for run in runs)
    assert all(body["actor"] == "cli:clerk" and body["key"] for body in bodies.values())
    assert bodies["contract.opened/1"]["data"]["effective"] == "2025-01-01"
    assert bodies["bill.issued/2"]["data"]["number"] == "ES-000001"


def test_the_second_writer_of_a_stream_is_refused_whole(services):
    register(services, "M1")
    with pytest.raises(ConcurrencyError):
        register(services, "M2", "M1")
    assert services.log.position == 1
    assert register(services, "M2") == 2


def test_a_change_fails_if_what_it_read_has_changed_but_not_for_anything_else(services):
    reader, bystander = services.log.begin(CLERK), services.log.begin(CLERK)
    reader.stream("meter/M1")
    reader.add(MeterRegistered(meter="M2"))
    bystander.add(MeterRegistered(meter="M3"))
    register(services, "M1")
    assert bystander.commit() == 2
    with pytest.raises(ConcurrencyError):
        reader.commit()


def test_an_instant_names_a_position_even_if_the_clock_steps_back(office):
    noon = datetime(2026, 1, 1, 12, tzinfo=UTC)
    times = iter([noon, noon + timedelta(hours=2), noon - timedelta(hours=5)])
    with open_services(office.db, create=True, clock=lambda: next(times)) as services:
        for meters in (["A", "B"], ["C"], ["D"]):
            register(services, *meters)
        asked = [noon + timedelta(hours=each) for each in (-1, 0, 1, 2, 3)]
        assert [services.log.view(each).position for each in asked] == [0, 2, 2, 3, 4]


def test_an_old_version_of_an_event_is_upcast(services, monkeypatch):
    register(services, "m1")
    monkeypatch.setattr(MeterRegistered, "version", 2)
    step = classmethod(lambda cls, data, version: {"meter": data["meter"].upper()})
    monkeypatch.setattr(MeterRegistered, "upcast", step)
    [[recorded]] = services.log.view().pages(MeterRegistered)
    assert recorded.event == MeterRegistered(meter="M1")


def test_an_event_from_a_newer_version_is_an_error_that_names_it(office, services):
    register(services, "M1")
    sql(office, "UPDATE stored_events SET topic = 'meter.registered/2'")
    assert "position 1 (meter.registered/2) cannot be read" in office.refused("events")


def test_a_database_from_a_newer_version_is_refused(office, services):
    sql(office, "UPDATE contador_format SET version = 99")
    assert "format 99, from a newer version" in office.refused("bills")


def test_a_file_that_is_not_ours_is_left_alone(office):
    sql(office, "CREATE TABLE recipes (name)")
    assert "some other program" in office.refused("token", "create", "--role", "admin")
    office.file("just some text, " * 100, "contador.db")
    assert "not a database" in office.refused("bills")


def test_reading_does_not_create_a_database(office):
    assert "There is no database" in office.refused("bills")
    assert not list(office.folder.iterdir())
