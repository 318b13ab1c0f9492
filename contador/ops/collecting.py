"""Runs a collector: the meters on an event loop, and the database in a thread that may wait."""

import asyncio
import signal
import threading
import time
from collections.abc import Callable, Coroutine, Sequence
from contextlib import suppress
from typing import Any

from contador.adapters.modbus.poll_queue import PollQueue, PollQueueFailure
from contador.adapters.modbus.rounds import Rounds
from contador.adapters.modbus.settings import ModbusLine, Target
from contador.application.core.commands import command_meta
from contador.application.monitoring.collector import Collector, UploadTally
from contador.application.monitoring.polling import register_meters
from contador.domain.core.errors import ContadorError, Invalid
from contador.ops.wiring import local_actor, open_services

STORE_SECONDS = 300
_WATCH_SECONDS = 2
_PARTING_SECONDS = 20


class PollUploader(threading.Thread):
    """Opens the database for each trip, and so notices one that is moved, removed or restored."""

    def __init__(
        self, db: str, spool: PollQueue, targets: Sequence[Target], tell: Callable[[str], None]
    ) -> None:
        # If the database is still locked at the end, the polls are safe in the spool.
        super().__init__(daemon=True)
        self.collector = Collector(spool, local_actor(), tell)
        self.stopping = threading.Event()
        self.fault: Exception | None = None
        self._db, self._spool, self._targets, self._tell = db, spool, targets, tell
        # Polls from an earlier run belong in that run's database, and not in a new one.
        self._may_create = not len(spool)
        self._reached, self._away = False, False
        self._stored_slot: int | None = None

    def run(self) -> None:
        try:
            self.trip()
            while not self.stopping.wait(_WATCH_SECONDS):
                self.trip()
            self.trip(final=True)
        except Exception as error:
            self.fault = error

    def trip(self, *, final: bool = False) -> None:
        # Stores come just after the polls that confirm a quarter-hour's last reading.
        lag = 4 * self._targets[0].setup.every_seconds
        slot = (int(time.time()) - lag) // STORE_SECONDS
        try:
            with open_services(self._db, create=self._may_create) as services:
                self._may_create = False
                if not self._reached:
                    meters = [each.meter for each in self._targets]
                    register_meters(services, command_meta(local_actor()), meters)
                    self._reached = True
                self.collector.watch(services)
                if final or slot != self._stored_slot:
                    self.collector.store(services, final=final)
                    self._stored_slot = slot
        except ContadorError as error:
            if isinstance(error, PollQueueFailure) or (
                isinstance(error, Invalid) and not self._reached
            ):
                raise
            if not self._away:
                self._tell(f"{error}\nPolls are held in {self._spool.path} meanwhile.")
            self._away = True
        else:
            if self._away:
                self._tell("The database is back.")
            self._away = False


def collect(
    courier: PollUploader,
    spool: PollQueue,
    targets: Sequence[Target],
    timeout_seconds: float,
    tell: Callable[[str], None],
    *,
    seconds: float | None,
    simulate_until: int | None,
) -> UploadTally:
    """Poll until a signal, or for some seconds, or until an instant of a simulator's clock."""
    lines: dict[ModbusLine, list[Target]] = {}
    for target in targets:
        lines.setdefault(target.line, []).append(target)
    rounds = [Rounds(each, timeout_seconds, spool.add, tell) for each in lines.values()]

    async def while_the_courier_runs() -> None:
        while courier.is_alive():
            await asyncio.sleep(0.5)

    async def poll() -> None:
        if simulate_until is None:
            # Lines are spread over the period, so that their replies do not queue up.
            spacing = targets[0].setup.every_seconds / len(rounds)
            work = [each.run(n * spacing) for n, each in enumerate(rounds)]
        else:
            work = [rounds[0].run_simulated(simulate_until)]
        courier.start()
        try:
            await until_stopped(*work, while_the_courier_runs(), seconds=seconds)
        finally:
            courier.stopping.set()
            courier.join(_PARTING_SECONDS if simulate_until is None else None)

    asyncio.run(poll())
    if courier.fault:
        raise courier.fault
    return courier.collector.progress


async def until_stopped(*work: Coroutine[Any, Any, None], seconds: float | None = None) -> None:
    """Run until SIGINT or SIGTERM, or until any of the work ends or fails."""
    stop, loop = asyncio.Event(), asyncio.get_running_loop()
    for number in (signal.SIGINT, signal.SIGTERM):
        with suppress(NotImplementedError, RuntimeError):  # Windows, or not the main thread.
            loop.add_signal_handler(number, stop.set)
    tasks = [asyncio.create_task(each) for each in (stop.wait(), *work)]
    done, pending = await asyncio.wait(tasks, timeout=seconds, return_when=asyncio.FIRST_COMPLETED)
    # Before Python 3.12, a wait that ends just as it is cancelled swallows the cancellation.
    while pending:
        for task in pending:
            task.cancel()
        _, pending = await asyncio.wait(pending, timeout=0.1)
    for task in done:
        task.result()
