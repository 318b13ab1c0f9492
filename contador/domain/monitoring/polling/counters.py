"""Turns readings of a cumulative register into intervals that add up to its advance.

A reading counts only if the supply could have reached it from the last one that counted, and
later readings go on from it. So a wrong total is never used, and since a register keeps counting,
passing over a true one loses nothing.
"""

from typing import NamedTuple

from msgspec import Struct

from contador.domain.metering.curves import MILLION
from contador.domain.monitoring.polling.polls import PollSetup

_CONFIRMATIONS = 2
# How long a register must hold to a new count before it is taken to have been reset.
SETTLING_SECONDS = 900
# Registers move in steps, and some only once a minute.
_LAG_SECONDS, _STEP = 60, MILLION
_FLOAT32_BITS = 22
_WH = 1000
_LONGEST_OUTAGE_SECONDS = 366 * 86400
_MOST_PENDING = 1000


class CounterValue(NamedTuple):
    at: int
    value: int


class ClosedInterval(NamedTuple):
    end: int
    energy: int
    estimated: bool


class RegisterCounter(Struct, omit_defaults=True):
    """A register's state. `used` is the open interval's energy, or None if its start was missed."""

    accepted: CounterValue | None = None
    pending: list[CounterValue] = []
    used: int | None = None
    estimated: bool = False
    closed: list[ClosedInterval] = []
    doubted_polls: int = 0


class CounterReader:
    """Takes a register's readings into its counter, under one setup."""

    def __init__(self, counter: RegisterCounter, setup: PollSetup, wrap: int | None) -> None:
        self._counter, self._setup, self._wrap = counter, setup, wrap

    def read(self, at: int, value: int | None) -> bool:
        """Take a reading. The result is true if it shows that the register was reset."""
        counter = self._counter
        counter.doubted_polls += 1
        if value is None or value < 0:
            return False
        # Zero is what meters answer while they start, and near the top it would pass for a wrap.
        if not value and counter.accepted and counter.accepted.value:
            return False
        newest = CounterValue(at, value)
        counter.pending = [*counter.pending[-_MOST_PENDING:], newest]
        chain = self._chain()
        if len(chain) <= _CONFIRMATIONS:
            return False
        confirmed = chain[-1 - _CONFIRMATIONS]
        if counter.accepted is None:
            if confirmed.value or not value:
                self._begin(confirmed)
        elif self._follows(counter.accepted, confirmed):
            for point in counter.pending[: counter.pending.index(confirmed) + 1]:
                if self._follows(counter.accepted, point) and self._follows(point, confirmed):
                    self._accept(point)
        elif at - chain[0].at >= SETTLING_SECONDS and not self._follows(counter.accepted, newest):
            self._reset(chain)
            return True
        return False

    def restart_from_zero(self, at: int) -> None:
        """Believe a zero, because the meter's kWh register has shown that it was reset."""
        if self._counter.accepted and self._counter.accepted.value:
            self._accept(CounterValue(at, 0), known=False)

    def _chain(self) -> list[CounterValue]:
        """The pending readings that lead up to the newest."""
        chain: list[CounterValue] = []
        for point in reversed(self._counter.pending):
            if not chain or self._follows(point, chain[-1]):
                chain.append(point)
        return chain[::-1]

    def _advance(self, earlier: CounterValue, later: CounterValue) -> int:
        difference = later.value - earlier.value
        return difference + self._wrap if difference < 0 and self._wrap else difference

    def _follows(self, earlier: CounterValue, later: CounterValue) -> bool:
        seconds = later.at - earlier.at + _LAG_SECONDS
        step = _STEP + (earlier.value >> _FLOAT32_BITS)
        most = self._setup.max_kw * MILLION * seconds // 3600 + step
        return 0 <= self._advance(earlier, later) <= most

    def _begin(self, point: CounterValue) -> None:
        self._counter.used = None if point.at % self._setup.interval_seconds else 0
        self._counter.estimated = False
        self._move_to(point)

    def _reset(self, chain: list[CounterValue]) -> None:
        """What was used between the two counts is unknown: a long break is left as a gap."""
        counter = self._counter
        before = [point for point in counter.pending if point.at < chain[0].at][:_CONFIRMATIONS]
        assert counter.accepted
        steps = zip([counter.accepted, *before], before, strict=False)
        if len(before) == _CONFIRMATIONS and all(self._follows(*step) for step in steps):
            for point in before:
                self._accept(point)
        if chain[0].at - counter.accepted.at > SETTLING_SECONDS:
            self._begin(chain[0])
        else:
            self._accept(chain[0], known=False)
        for point in chain[1:-_CONFIRMATIONS]:
            self._accept(point)

    def _accept(self, point: CounterValue, *, known: bool = True) -> None:
        """Spread the advance along a straight line, in whole Wh, keeping every remainder."""
        counter, length = self._counter, self._setup.interval_seconds
        assert counter.accepted
        since, seconds = counter.accepted.at, point.at - counter.accepted.at
        if seconds > _LONGEST_OUTAGE_SECONDS:
            return self._begin(point)
        advance = self._advance(counter.accepted, point) if known else 0
        outage = seconds > max(3 * self._setup.every_seconds, 120)
        counter.estimated |= not known
        given = 0
        for end in range(since - since % length + length, point.at + 1, length):
            exact = end == point.at
            share = advance if exact else advance * (end - since) // seconds // _WH * _WH
            guessed = not exact and (not known or (outage and advance > 0))
            if counter.used is not None:
                energy = counter.used + share - given
                counter.closed.append(ClosedInterval(end, energy, counter.estimated or guessed))
            counter.used, counter.estimated, given = 0, guessed, share
        if counter.used is not None:
            counter.used += advance - given
        return self._move_to(point)

    def _move_to(self, point: CounterValue) -> None:
        counter = self._counter
        counter.accepted, counter.doubted_polls = point, 0
        counter.pending = [later for later in counter.pending if later.at > point.at]
