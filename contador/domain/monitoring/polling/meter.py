"""A polled meter: its counters, and the events that new polls add."""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from itertools import groupby

import numpy as np

from contador.domain.core.events import Event
from contador.domain.core.messages import Message, message
from contador.domain.core.periods import instant
from contador.domain.metering.blocks import pack, unpack
from contador.domain.metering.curves import ESTIMATED, KWH, MISSING, Curve
from contador.domain.monitoring.alarms import Condition, Observation
from contador.domain.monitoring.polling.counters import (
    SETTLING_SECONDS,
    ClosedInterval,
    CounterReader,
    RegisterCounter,
)
from contador.domain.monitoring.polling.events import CountersAdvanced, SamplesRecorded
from contador.domain.monitoring.polling.polls import ENERGIES, Poll, PollSetup

REGISTER_RULE = "energy-register"
# How long an interval waits for a register other than kWh, before it goes without it.
_PATIENCE_SECONDS = 86400
_RESET = message("monitoring.alarm.register_reset")
_STUCK = message("monitoring.alarm.register_stuck")


class PolledMeter:
    def __init__(self, meter: str, last: CountersAdvanced | None) -> None:
        self.id = meter
        self.polled_at = last.polled_at if last else -1
        self.held = unpack(last.held) if last and last.held else Curve.empty()
        self.observations: list[Observation] = []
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
            counter = self._counters.setdefault(name, RegisterCounter())
            reader = CounterReader(counter, setup, setup.wraps.get(name))
            if reader.read(poll.at, poll.values.get(name)) and name == KWH:
                reset_at = poll.at
            elif reset_at and poll.values.get(name) == 0 and counter.accepted:
                reader.restart_from_zero(poll.at)
        if kwh := self._counters.get(KWH):
            stuck = kwh.doubted_polls * setup.every_seconds > 2 * SETTLING_SECONDS
            if reset_at:
                self._observe(poll.at, _RESET)
            else:
                self._observe(poll.at, _STUCK if stuck else None)

    def _observe(self, at: int, fault: Message | None) -> None:
        """Note the state of the kWh register, if it differs from that at the last poll."""
        cause = fault or ""
        if not self.observations or self.observations[-1].message != cause:
            condition = Condition(REGISTER_RULE, "meter", self.id)
            self.observations.append(Observation(condition, instant(at), bool(fault), cause))

    def _hold_finished(self) -> None:
        """Move to `held` the intervals that every register has passed."""
        kwh = self._counters.get(KWH)
        if not (kwh and kwh.accepted and self._setup):
            return
        slowest = min(
            counter.accepted.at for counter in self._counters.values() if counter.accepted
        )
        until = max(slowest, kwh.accepted.at - _PATIENCE_SECONDS)
        ends = [interval.end for interval in kwh.closed if interval.end <= until]
        channels, estimated = {}, np.zeros(len(ends), np.int64)
        for name, counter in self._counters.items():
            by_end = {interval.end: interval for interval in counter.closed}
            closed = [by_end.get(end, ClosedInterval(end, MISSING, False)) for end in ends]
            channels[name] = np.array([interval.energy for interval in closed], np.int64)
            estimated |= np.array([interval.estimated for interval in closed], np.int64)
            counter.closed = [interval for interval in counter.closed if interval.end > until]
        if estimated.any():
            channels[ESTIMATED] = estimated
        end = np.array(ends, np.int64)
        self.held = Curve.joined(
            [self.held, Curve(end - self._setup.interval_seconds, end, channels)]
        )

    def _samples(self, polls: Sequence[Poll]) -> Iterator[SamplesRecorded]:
        for _, group in groupby(polls, key=lambda poll: poll.at // 86400):
            day = list(group)
            start = np.array([poll.at for poll in day], np.int64)
            channels = {
                name: np.array([poll.values.get(name, MISSING) for poll in day], np.int64)
                for name in {name for poll in day for name in poll.values}
            }
            # Lasting until the next poll, regular polls pack into a single run.
            curve = Curve(start, np.append(start[1:], start[-1] + 1), channels)
            yield SamplesRecorded(meter=self.id, block=pack(curve))


def _method(setup: PollSetup) -> tuple[str, int]:
    return setup.registers, setup.interval_seconds
