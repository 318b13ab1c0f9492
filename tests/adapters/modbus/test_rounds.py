"""Real Modbus servers on loopback and on pseudo-terminals, with faults put in."""

import asyncio
import os
from contextlib import ExitStack, asynccontextmanager
from decimal import Decimal
from pathlib import Path

import pytest
from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusSerialServer

from contador.adapters.modbus.devices import load_map
from contador.adapters.modbus.link import FRAMERS, ModbusConnection, NoAnswer
from contador.adapters.modbus.rounds import LinePoller
from contador.adapters.modbus.settings import CollectorSettings, MeterSettings, targets_of
from contador.adapters.modbus.simulator import LOOPBACK, SimulatedMeter, listen
from contador.domain.monitoring.polling.meter import PolledMeter
from tests.support.messages import english
from tests.support.polls import OCTOBER_1

TIMEOUT = 0.2
LINES = [("tcp", "tcp"), ("tcp", "rtu"), ("serial", "rtu"), ("serial", "ascii")]


class Faulty(SimulatedMeter):
    """Uses 12 kW, which is 1 kWh a step. `faults` says what goes wrong at which step."""

    def __init__(self, name, faults=(), first_kwh=500):
        super().__init__(load_map(name), 12, OCTOBER_1)
        self.faults, self.first_kwh, self.shorten = dict(faults), first_kwh, False

    @property
    def step(self):
        return (self.clock - OCTOBER_1) // 300

    def values(self, at):
        kwh = {"zero": 0, "wrong": 77, "unavailable": None}
        return super().values(at) | {
            "kwh": kwh.get(self.faults.get(self.step), self.first_kwh + self.step)
        }

    async def answer(self, addresses):
        words, fault = await super().answer(addresses), self.faults.get(self.step)
        if addresses == self.device.requests[-1]:
            self.shorten = fault == "short"
            if fault in ("late", "mute"):
                await asyncio.sleep(1.2 * TIMEOUT if fault == "late" else 60)
            if fault == "busy":
                return ExcCodes.DEVICE_BUSY
        return words

    def trace(self, sending, pdu):
        if sending and self.shorten:
            pdu.registers, self.shorten = pdu.registers[:-1], False
        return pdu


def null_modem(stack):
    """The paths of two pseudo-terminals, each wired to the other."""
    tty, loop = pytest.importorskip("tty"), asyncio.get_running_loop()
    pairs = [os.openpty(), os.openpty()]
    for (near, end), (far, _) in zip(pairs, pairs[::-1], strict=True):
        tty.setraw(end)
        loop.add_reader(near, lambda near=near, far=far: os.write(far, os.read(near, 4096)))
        stack.callback(os.close, near)
        stack.callback(os.close, end)
        stack.callback(loop.remove_reader, near)
    return [os.ttyname(end) for _, end in pairs]


@asynccontextmanager
async def served(meters, name, medium="tcp", framing="tcp", port=0):
    """A target for each meter, all on one line."""
    units = [meter.as_unit(n) for n, meter in enumerate(meters, 1)]
    with ExitStack() as stack:
        if medium == "serial":
            ours, theirs = null_modem(stack)
            server = ModbusSerialServer(units, port=theirs, framer=FRAMERS[framing])
            line = {"serial": ours}
            server.trace_pdu = meters[0].trace
            assert await server.listen()
        else:
            server, port = await listen(units, port, framing)
            line = {"host": LOOPBACK, "port": port}
            server.trace_pdu = meters[0].trace
        stack.callback(server.close)
        unit = {"energy_unit": "kWh"} if name == "s203ta-d" else {}
        settings = [
            MeterSettings(f"M{n}", name, unit=n, framing=framing, **line, **unit)
            for n in range(1, len(meters) + 1)
        ]
        yield targets_of(CollectorSettings(settings), Path())


def intervals(meter, name, hours, *line):
    async def run():
        async with served([meter], name, *line) as targets:
            rounds = LinePoller(targets, TIMEOUT, polls.append, told.append)
            await asyncio.wait_for(rounds.run_simulated(OCTOBER_1 + hours * 3600), 60)

    polls, told, polled = [], [], PolledMeter("M1", None)
    asyncio.run(run())
    polled.take(polls)
    return (polled.held.channel("kwh") / 10**6).tolist(), english(told)


@pytest.mark.parametrize("line", LINES)
def test_no_fault_on_any_line_creates_or_loses_energy(line):
    kinds = ["mute", "short", "late", "zero", "wrong", "unavailable", "busy"]
    meter = Faulty("pm5100", {6 * n: kind for n, kind in enumerate(kinds, 1)})
    kwh, told = intervals(meter, "pm5100", 4, *line)
    assert kwh == [3] * 16
    assert "Meter M1 does not answer: it sent 7 words for 8." in told
    assert told[-1] == "Meter M1 answers again."


@pytest.mark.parametrize("name", ["pm850", "sdm630", "s203ta-d"])
def test_each_map_survives_a_zero_and_not_available(name):
    assert intervals(Faulty(name, {3: "zero", 6: "unavailable"}), name, 1)[0] == [3] * 4


def test_the_senecas_counter_wraps():
    assert intervals(Faulty("s203ta-d", first_kwh=9_999_994), "s203ta-d", 1)[0] == [3] * 4


@pytest.mark.parametrize("line", LINES)
def test_a_late_reply_is_never_taken_for_the_next_request(line):
    async def run():
        async with served([meter], "pm5100", *line) as [target]:
            link = ModbusConnection(target.line, TIMEOUT)
            with pytest.raises(NoAnswer):
                await link.read(target, range(3219, 3227))
            try:
                return target.device.values(await link.read(target, range(3203, 3211)), {})
            finally:
                link.close()

    class Slow(Faulty):
        """It answers in order, as a real one does, so the late reply comes first."""

        turn = None

        async def answer(self, addresses):
            self.turn = self.turn or asyncio.Lock()
            async with self.turn:
                return await super().answer(addresses)

    meter = Slow("pm5100", {-1: "late"})
    assert asyncio.run(run())["kwh"] == 499 * 10**6


def test_dead_meters_on_a_shared_line_wait_their_turn_behind_the_live_one():
    async def run():
        dead = [Faulty("sdm630", {-1: "mute"}) for _ in range(2)]
        async with served([*dead, Faulty("sdm630")], "sdm630") as targets:
            rounds = LinePoller(targets, TIMEOUT, lambda poll: None, told.append)
            await rounds.round()
            link, asked = rounds._link, []
            poll = link.poll
            link.poll = lambda target: asked.append(target.meter) or poll(target)
            await rounds.round()
            await rounds.round()
            link.close()
            return asked

    told = []
    assert asyncio.run(run()) == ["M3", "M1", "M3", "M2"]
    assert len(told) == 2


def test_a_link_reconnects_when_its_server_comes_back():
    async def run():
        async with served([Faulty("sdm630")], "sdm630") as [target]:
            link = ModbusConnection(target.line, TIMEOUT)
            await link.poll(target)
        with pytest.raises(NoAnswer):
            await link.poll(target)
        async with served([Faulty("sdm630", first_kwh=9)], "sdm630", port=target.line.port):
            try:
                return await link.poll(target)
            finally:
                link.close()

    assert asyncio.run(run())["kwh"] == 8 * 10**6


def test_a_multiplier_and_an_energy_unit_scale_what_they_should():
    given = MeterSettings("M1", "s203ta-d", LOOPBACK, multiplier=Decimal(40), energy_unit="Wh")
    [target] = targets_of(CollectorSettings([given]), Path())
    words = {134: 0x4366, 135: 0, 190: 0x459C, 191: 0x4000}  # 230 V and 5000 Wh
    assert target.device.values(words, target.factors) == {"volts_a": 230e6, "kwh": 200e6}
    assert target.setup.wraps == {"kwh": 400_000e6}
