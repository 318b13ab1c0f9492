"""Stored classes against those computed from the log, on generated networks."""

import random
from contextlib import suppress
from datetime import date
from decimal import Decimal

import numpy as np
import pytest

from contador.adapters.log import envelope
from contador.application.audit.retraction import retract
from contador.application.audit.verification import verify
from contador.application.grid.losses.classes import classes_of, computed_classes, decode_months
from contador.application.grid.losses.transformers import metered_transformers
from contador.application.grid.meter_exchanges import move_meter
from contador.application.grid.network import record_network, unlink_meter
from contador.application.metering.moves import MoveRequest
from contador.application.metering.readings import record_readings
from contador.application.metering.registers import record_registers, withdraw_reading
from contador.application.metering.validation import configure
from contador.domain.core.errors import ContadorError
from contador.domain.core.events import CommandMeta
from contador.domain.core.periods import DAY, add_months, midnight
from contador.domain.grid.losses.classes import monthly_use
from contador.domain.grid.losses.months import month_bounds, month_number
from contador.domain.grid.network import Link, LinkRole, TransformerSite
from contador.domain.metering.curves import Curve
from contador.domain.metering.readings import Delivery
from contador.domain.metering.registers.readings import StatedReading
from contador.projections.grid.classes import customer_classes, stored_classes
from contador.projections.grid.network import changes

FIRST, MADRID = date(2020, 1, 1), "Europe/Madrid"
META = CommandMeta(actor="clerk", reason="Generated")
# The first letter says how a meter is read: by Intervals, by Month, by Registers, or Both ways.
METERS = ["I1", "I2", "I/3", "M1", "R1", "R2", "R3", "B1", "B2"]
STEP = 6 * 3600


def customer(meter, transformer="T", **days):
    return Link(meter=meter, transformer=transformer, role=LinkRole.CUSTOMER, **days)


def deliver(services, curves):
    given = [Delivery(meter, curve, np.arange(len(curve))) for meter, curve in curves.items()]
    return record_readings(services, META, lambda known: given, as_use=True).position


class Network:
    """Each meter has a steady power of its own, unless something goes wrong."""

    def __init__(self, services, seed=0, meters=METERS, timezone=MADRID):
        self.services, self.random, self.months = services, random.Random(seed), 0
        self.watts = {meter: self.random.randrange(50, 900) for meter in meters}
        self.imports, self.readings = [], []
        sites = {"T": TransformerSite(timezone=timezone), "U": TransformerSite(timezone=MADRID)}
        record_network(services, META, [customer(meter) for meter in meters], sites)

    def edge(self, month):
        return midnight(add_months(FIRST, month), MADRID)

    def curve(self, meter, month, *, factor=1, missing=0):
        edges = np.array([self.edge(month), self.edge(month + 1)])
        if meter[0] != "M":
            edges = np.arange(-(-edges[0] // STEP) * STEP, edges[1] + STEP, STEP)
        energy = np.diff(edges) // 3600 * self.watts[meter] * factor * 1000
        return Curve(edges[:-1], edges[1:], {"kwh": energy})[missing:]

    def reading(self, meter, at, value=None, **more):
        kwh = Decimal((at - self.edge(-1)) // 3600 * self.watts.get(meter, 0)) / 1000
        values = {"kwh": kwh if value is None else Decimal(value)}
        return StatedReading(meter=meter, at=at, values=values, **more)

    def month(self, *, messy=False):
        month, chance = self.months, self.random.random
        curves = {
            meter: self.curve(meter, month, missing=self.random.choice([0, 0, 9, 40]) * messy)
            for meter in self.watts
            if meter[0] != "R" and not (messy and chance() < 0.1)
        }
        readings = [
            self.reading(meter, self.edge(month) + self.random.randrange(27 * 24) * 3600 * messy)
            for meter in self.watts
            if meter[0] in "RB" and not (messy and chance() < 0.15)
        ]
        self.months += 1
        self.readings += readings
        self.imports.append(deliver(self.services, {m: c for m, c in curves.items() if len(c)}))
        yield
        self.imports.append(record_registers(self.services, META, readings).position)
        yield

    def mishap(self):
        pick, services = self.random.choice, self.services
        month = max(self.months - pick([1, 1, 2, 3, 9]), 0)
        day = add_months(FIRST, month) + DAY * self.random.randrange(28)
        meter, dial = pick(list(self.watts)), pick(self.readings[-12:])
        later = dial.at + 86400 * pick([3, 20])
        register = lambda reading: record_registers(services, META, [reading])  # noqa: E731
        pick(
            [
                lambda: deliver(services, {meter: self.curve(meter, month, factor=pick([0, 3]))}),
                lambda: deliver(services, {meter: self.curve(meter, month)}),
                lambda: deliver(services, {meter: self.curve(meter, -2)}),
                lambda: register(self.reading(dial.meter, dial.at, pick([0, 7, 90_000]))),
                lambda: register(self.reading(dial.meter, later, pick([None, 0, 90_000]))),
                lambda: register(self.reading(dial.meter, later, estimated=True)),
                lambda: register(self.reading(dial.meter, later, restart=True)),
                lambda: register(
                    StatedReading(meter=dial.meter, at=dial.at, values={"export_kwh": Decimal(5)})
                ),
                lambda: withdraw_reading(services, META, dial.meter, dial.at),
                lambda: retract(services, META, pick(self.imports[-6:])),
                lambda: record_network(
                    services, META, [customer(meter, pick("TU"), effective=day)]
                ),
                lambda: unlink_meter(services, META, meter, day, day + DAY * 40),
                lambda: record_network(
                    services,
                    META,
                    [],
                    {"T": TransformerSite(timezone=pick([MADRID, "Asia/Tokyo"]))},
                ),
                lambda: configure(services, META, {"sum_multipliers": pick(["2", "90000"])}),
                lambda: self.exchange(meter, self.edge(self.months) - 86400 * 9 + 7 * 3600),
            ]
        )()

    def exchange(self, old, at):
        move = MoveRequest(at=at, out=old, into=f"{old}+", timezone=MADRID)
        move_meter(self.services, META, move)
        self.watts[f"{old}+"] = self.watts.pop(old)


def outcome(classifications):
    try:
        return list(classifications)
    except ContadorError as error:
        return str(error)


def check(view, start=None, until=None):
    stored = outcome(classes_of(view, (), start, until))
    assert stored == outcome(computed_classes(view, ["T", "U"], start, until))


def check_use(view):
    """A level hides most errors in the use behind it."""

    [metered] = metered_transformers(view, ["T"])
    if bounds := month_bounds(metered.read, None, None):
        meters, use = monthly_use(
            metered.transformer.links, metered.curves, bounds, metered.timezone
        )
        stored = decode_months(stored_classes(view.services.database, ["T"])["T"].months).meters
        numbers = month_number(bounds[0]), month_number(bounds[-1])
        rows = [stored[meter].use_in(*numbers) for meter in meters]
        np.testing.assert_array_equal(np.array(rows, float), use)


@pytest.mark.parametrize("seed", range(4))
def test_stored_classes_are_the_computed_ones_whatever_happens(services, seed):
    network = Network(services, seed)
    chance, pick = network.random.random, network.random.randrange
    for _ in range(16):
        for _ in network.month(messy=True):
            if network.readings and chance() < 0.6:
                with suppress(ContadorError):
                    network.mishap()
            if chance() < 0.7:
                check(view := services.as_of())
                check_use(view)
        first = add_months(FIRST, pick(network.months))
        check(services.as_of(), first, add_months(first, pick(1, 5)))
        if chance() < 0.3:
            check(services.as_of(pick(network.imports[0], services.log.position + 1)))
    assert verify(services).problems == []


def test_a_zone_that_is_inferred_follows_the_readings(services):
    network = Network(services, meters=["M1", "M2", "I1"], timezone=None)
    for _ in range(5):
        list(network.month())
        check(services.as_of())


@pytest.fixture
def events_read(monkeypatch):
    decode, read = envelope.decode, []
    monkeypatch.setattr(envelope, "decode", lambda stored: read.append(stored) or decode(stored))
    return read


def test_a_month_costs_the_same_in_the_fourth_year_and_nothing_once_it_is_stored(
    services, events_read
):
    network, costs = Network(services, meters=["I1", "R1", "B1"]), []
    for _ in range(48):
        list(network.month())
        events_read.clear()
        list(classes_of(services.as_of()))
        costs.append(len(events_read))
    assert max(costs[36:]) <= max(costs[18:30])
    deliver(services, {"Unlinked": network.curve("I1", 0)})
    events_read.clear()
    list(classes_of(services.as_of()))
    list(classes_of(services.as_of(), (), date(2021, 1, 1), date(2022, 1, 1)))
    assert events_read == []


def test_a_write_notes_a_change_only_for_a_linked_meter_and_works_nothing_out(services):
    def rows(table):
        with services.database.reading() as connection:
            return connection.execute(table.select()).all()

    network = Network(services)
    list(network.month())
    list(classes_of(services.as_of()))
    noted, stored = rows(changes), rows(customer_classes)
    deliver(services, {"Unlinked": network.curve("I1", 1)})
    assert rows(changes) == noted
    list(network.month())
    assert (rows(changes) != noted, rows(customer_classes)) == (True, stored)


@pytest.mark.parametrize("column", ["classes", "months", "position"])
def test_verify_finds_a_changed_row_and_rebuild_mends_it(office, services, column):
    network = Network(services)
    list(network.month())
    record_network(services, META, [customer("Odd", "V")])
    deliver(
        services,
        {"Odd": Curve(*np.array([[1_600_000_123], [1_600_000_999]]), {"kwh": np.array([5])})},
    )
    before = office.json("classify", "T")
    row = stored_classes(services.database, ["T"])["T"]
    forged = 5 if column == "position" else getattr(row, column).replace(b"R1", b"R9")
    with services.database.writing() as connection:
        connection.execute(customer_classes.update().values({column: forged}))
    outcome = office.run("audit", "verify")
    assert outcome.status != 0
    assert "transformer T is not what its readings give" in outcome.out + outcome.err
    office.json("rebuild")
    assert stored_classes(services.database, ["T", "V"]) == {"T": row}
    assert (office.json("classify", "T"), office.json("audit", "verify")["ok"]) == (before, True)
