"""Demand from registers. A peak belongs to the one bill in whose days its reading was taken."""

from decimal import Decimal, localcontext
from typing import NamedTuple

from contador.domain.core.errors import MissingReadings
from contador.domain.core.money import ARITHMETIC, ZERO, round_half_up, trimmed
from contador.domain.metering.curves import KWH
from contador.domain.metering.registers.counting import DialReading
from contador.domain.metering.registers.events import DEMANDS, KW, channel_of
from contador.domain.metering.registers.readings import Registers
from contador.domain.metering.timeline.meter_use import MeterUse, standing_for

_MILLIONTH, _WATT = Decimal("0.000001"), Decimal("0.001")


class Peak(NamedTuple):
    """A reading of a demand register, which holds for the time `since` the reading before."""

    since: int
    reading: DialReading


class Peaks:
    """The demand readings of one meter that belong to a bill, given its use over all of that bill."""

    def __init__(self, registers: Registers, use: MeterUse, channels: set[str]) -> None:
        self._use, self.by_register = use, dict[str, list[Peak]]()
        self._instants = sorted(
            {
                point.at
                for name in registers.cumulative
                if channel_of(name) == KWH
                for point in registers.register(name).points
            }
        )
        advances = [remainder.advance for remainder in use.of_channel(KWH)]
        if not advances:
            return
        first, last = min(a.start for a in advances), max(a.end for a in advances)
        start, end = self._read_at(use.service.start), self._read_at(use.service.end)
        closing = max((at for at in self._instants if start < at <= min(end, last)), default=None)
        around = (reading for reading in registers.readings if first < reading.at <= last)
        names = {name for reading in around for name in reading.values}
        for name in sorted(name for name in names if channel_of(name) in channels & {*DEMANDS}):
            peaks = [
                p
                for p in self._all(registers, name)
                if max(start, first) < p.reading.at <= min(end, last)
            ]
            if closing and not any(peak.reading.at >= closing for peak in peaks):
                when = registers.when(closing)
                raise MissingReadings(
                    "metering.demand_unread", meter=registers.meter, register=name, at=when
                )
            self.by_register[name] = peaks

    @property
    def is_mean(self) -> bool:
        """Whether demand is read, but not in these days. Their mean power then stands for it."""
        return any(channel_of(name) == KW and not peaks for name, peaks in self.by_register.items())

    @property
    def positions(self) -> set[int]:
        return {peak.reading.position for peaks in self.by_register.values() for peak in peaks}

    def between(self, start: int, end: int) -> dict[str, Decimal]:
        """Each register's demand in a part of the bill. One after the last reading has the bill's."""
        start, end, values = self._read_at(start), self._read_at(end), {}
        with localcontext(ARITHMETIC):
            for name, peaks in self.by_register.items():
                own = [peak for peak in peaks if peak.since < end and start < peak.reading.at]
                shown = [p.reading.value * p.reading.scale.multiplier for p in own or peaks]
                if channel_of(name) == KW:
                    values[name] = trimmed(max(shown)) if shown else mean_kw(self._use)
                else:
                    # An excess is the root of a sum of squares.
                    squares = sum((value * value for value in shown), ZERO)
                    values[name] = trimmed(round_half_up(squares.sqrt(), _MILLIONTH))
        return values

    def _read_at(self, at: int) -> int:
        return standing_for(self._instants, at, self._use) or at

    def _all(self, registers: Registers, name: str) -> list[Peak]:
        peaks: list[Peak] = []
        last_real = None
        for reading in registers.dial_readings(name):
            last_real = last_real if reading.estimated else reading
            if reading.made and last_real:
                reading = reading._replace(value=last_real.value)
            if not reading.restart and (not reading.estimated or reading.at in self._instants):
                peaks.append(Peak(peaks[-1].reading.at if peaks else 0, reading))
        return peaks


def mean_kw(use: MeterUse) -> Decimal:
    seconds = use.service.end - use.service.start
    return trimmed(round_half_up(ARITHMETIC.divide(use.total() * 3600, seconds), _WATT))
