"""The contracts that follow one another at a supply point, through all its exchanges of meter."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from contador.domain.core.periods import ALWAYS, NEVER, Period, midnight
from contador.domain.metering.meters import (
    Meter,
    MeterAssigned,
    MeterInstalled,
    MeterRemoved,
    MeterReplaced,
)


class Stint(NamedTuple):
    """The time for which a meter's id stands for one supply point: after `since`, up to `until`.

    `exchange` is the one that brought the meter there, if one did.
    """

    meter: str
    since: int
    until: int
    exchange: MeterInstalled | None
    successor: str | None


class Gap(NamedTuple):
    """Days that belong to nobody, between the contracts `before` and `after`."""

    before: str
    after: str
    days: Period


def stints_of(meter: Meter) -> list[Stint]:
    stints, since, exchange = [], ALWAYS, None
    for move, following in pairwise([*meter.moves, None]):
        goes_elsewhere = isinstance(following, MeterInstalled) and following.replaces is not None
        if isinstance(move, MeterInstalled) and move.replaces:
            exchange = move
        elif isinstance(move, MeterReplaced) or (isinstance(move, MeterRemoved) and goes_elsewhere):
            successor = move.successor if isinstance(move, MeterReplaced) else None
            stints.append(Stint(meter.id, since, move.at, exchange, successor))
            since, exchange = move.at, None
    return [*stints, Stint(meter.id, since, NEVER, exchange, None)]


def stint_at(meter: Meter, at: int) -> Stint:
    return next(stint for stint in stints_of(meter) if at <= stint.until)


def last_stint(meter: Meter) -> Stint:
    return stint_at(meter, meter.installations[-1].at if meter.installations else ALWAYS)


@dataclass(frozen=True, slots=True)
class Tenancies:
    """A supply point's meters and contracts, each in order of time."""

    stints: list[Stint]
    contracts: list[MeterAssigned]

    @classmethod
    def around(cls, meters: Mapping[str, Meter], stint: Stint) -> "Tenancies":
        while (exchange := stint.exchange) and exchange.replaces:
            stint = stint_at(meters[exchange.replaces], exchange.at)
        return cls.onward(meters, stint)

    @classmethod
    def at(cls, meters: Mapping[str, Meter], meter: str, instant: int) -> "Tenancies":
        """Those of the supply point where a meter was at an instant, or was next put."""
        return cls.around(meters, stint_at(meters[meter], instant))

    @classmethod
    def onward(cls, meters: Mapping[str, Meter], first: Stint) -> "Tenancies":
        """Only a meter and its successors, with the contracts that name those."""
        stints = [first]
        while successor := stints[-1].successor:
            stints.append(stint_at(meters[successor], stints[-1].until))
        contracts = [
            held
            for stint in stints
            for held in meters[stint.meter].assignments.values()
            if stint.since < midnight(held.effective, held.timezone) <= stint.until
        ]
        return cls(stints, sorted(contracts, key=lambda held: held.effective))

    def stint_on(self, day: date, timezone: str) -> Stint:
        """That of the meter in place as a day begins, which a contract from that day must name."""
        at = midnight(day, timezone)
        return next((stint for stint in self.stints if at <= stint.until), self.stints[-1])

    def during(self, start: date, until: date | None) -> list[MeterAssigned]:
        return [
            held
            for held in self.contracts
            if held.effective < (until or date.max) and start < (held.until or date.max)
        ]

    def gaps(self) -> list[Gap]:
        gaps = []
        for count, following in enumerate(self.contracts[1:], 1):
            last = max(self.contracts[:count], key=lambda held: held.until or date.max)
            if last.until and last.until < following.effective:
                days = Period(last.until, following.effective)
                gaps.append(Gap(last.contract, following.contract, days))
        return gaps

    def vacant(self, start: date, until: date | None) -> list[tuple[date, date | None]]:
        """The spans within these days that no contract covers. The last may have no end."""
        spans: list[tuple[date, date | None]] = []
        for held in self.during(start, until):
            if start < held.effective:
                spans.append((start, held.effective))
            start = max(start, held.until or date.max)
        return [*spans, (start, until)] if start < (until or date.max) else spans
