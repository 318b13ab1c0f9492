"""A polled meter: its counters, and the events that new polls add."""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from itertools import groupby

import numpy as np

from contador.domain.core.events import Event
from contador.domain.core.periods import instant
from contador.domain.metering.blocks import pack, unpack
from contador.domain.metering.curves import ESTIMATED, KWH, MISSING, Curve
from contador.domain.monitoring.alarms import Condition, Observation
from contador.domain.monitoring.polling.counters import SETTLING_SECONDS, Closed, Counter, Counting
from contador.domain.monitoring.polling.events import CountersAdvanced, SamplesRecorded
from contador.domain.monitoring.polling.polls import ENERGIES, Poll, Setup

REGISTER_RULE = "energy-register"
# How long an interval waits for a register other than kWh, before it goes without it.
_PATIENCE_SECONDS = 86400
_RESET = "The kWh register began a new count. Energy across the break is estimated, or left a gap."
_STUCK = "The kWh register gives no value that can be believed. Check the map and max_kw."


class PolledMeter:
    def __init__(self, meter: str, last: CountersAdvanced | None) -> None:
        self.id = meter
        self.polled_at = last.polled_at if last else -1
        self.held = unpack(last.held) if last and last.held else Curve.empty()
        self.findings: list[Observation] = []
        self._setup = last.setup if last else None
        self._counters = deepcopy(last.counters) if last else {}

    def release(self, until: int) -> None:
        """Forget the intervals up to an instant, now that they are among the readings."""
        self.held = self.held[self.held.end > until]

    def take(self, polls: Sequence[Poll]) -> list[Event]:
        """Polls that are no newer than the last one taken are repeats, and add nothing."""
        new = []
        for poll in polls:
            if poll.values and poll.at > self.polled_at:
                self._count(poll)
                new.append(poll)
        if not new:
            return []
        self._hold_finished()
        state = CountersAdvanced(
            meter=self.id,
            polled_at=self.polled_at,
            setup=new[-1].setup,
            counters=deepcopy(self._counters),
            held=pack(self.held) if len(self.held) else None,
        )
        return [*self._samples(new), state]

    def _count(self, poll: Poll) -> None:
        setup = poll.setup
        if self._setup and _method(setup) != _method(self._setup):
            self._hold_finished()
            self._counters = {}
        self._setup, self.polled_at = setup, poll.at
        reset_at = None
        for name in ENERGIES:
            if name not in poll.values and name not in self._counters:
                continue
            counter = self._counters.setdefault(name, Counter())
            counting = Counting(counter, setup, setup.wraps.get(name))
            if counting.read(poll.at, poll.values.get(name)) and name == KWH:
                reset_at = poll.at
            elif reset_at and poll.values.get(name) == 0 and counter.accepted:
                counting.restart_from_zero(poll.at)
        if kwh := self._counters.get(KWH):
            stuck = kwh.doubted_polls * setup.every_seconds > 2 * SETTLING_SECONDS
            self._find(poll.at, _RESET if reset_at else _STUCK if stuck else "")

    def _find(self, at: int, message: str) -> None:
        if not self.findings or self.findings[-1].message != message:
            condition = Condition(REGISTER_RULE, "meter", self.id)
            self.findings.append(Observation(condition, instant(at), bool(message), message))

    def _hold_finished(self) -> None:
        """Move to `held` the intervals that every register has passed."""
        kwh = self._counters.get(KWH)
        if not (kwh and kwh.accepted and self._setup):
            return
        slowest = min(each.accepted.at for each in self._counters.values() if each.accepted)
        until = max(slowest, kwh.accepted.at - _PATIENCE_SECONDS)
        ends = [each.end for each in kwh.closed if each.end <= until]
        channels, estimated = {}, np.zeros(len(ends), np.int64)
        for name, counter in self._counters.items():
            by_end = {each.end: each for each in counter.closed}
            closed = [by_end.get(end, Closed(end, MISSING, False)) for end in ends]
            channels[name] = np.array([each.energy for each in closed], np.int64)
            estimated |= np.array([each.estimated for each in closed], np.int64)
            counter.closed = [each for each in counter.closed if each.end > until]
        if estimated.any():
            channels[ESTIMATED] = estimated
        end = np.array(ends, np.int64)
        self.held = Curve.joined(
            [self.held, Curve(end - self._setup.interval_seconds, end, channels)]
        )

    def _samples(self, polls: Sequence[Poll]) -> Iterator[SamplesRecorded]:
        for _, group in groupby(polls, key=lambda poll: poll.at // 86400):
            day = list(group)
            start = np.array([each.at for each in day], np.int64)
            channels = {
                name: np.array([each.values.get(name, MISSING) for each in day], np.int64)
                for name in {name for each in day for name in each.values}
            }
            # Lasting until the next poll, regular polls pack into a single run.
            curve = Curve(start, np.append(start[1:], start[-1] + 1), channels)
            yield SamplesRecorded(meter=self.id, block=pack(curve))


def _method(setup: Setup) -> tuple[str, int]:
    return setup.registers, setup.interval_seconds
