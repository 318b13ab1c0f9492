"""Two meters that were crossed on paper: each has measured the other's supply point."""

from collections.abc import Mapping
from typing import NamedTuple

from msgspec import structs

from contador.domain.contracts.accounts import Contract
from contador.domain.core.errors import Conflict, Invalid
from contador.domain.core.periods import midnight, wall_clock
from contador.domain.metering.meters import (
    Meter,
    MeterEvent,
    MeterInstalled,
    MeterMoveUndone,
    MeterReplaced,
)
from contador.domain.metering.tenancies import Stint, Tenancies, last_stint


class CrossedMeter(NamedTuple):
    """A meter at the supply point where it was last: all of `point`, and `onward` from itself."""

    meter: Meter
    stint: Stint
    point: Tenancies
    onward: Tenancies

    @classmethod
    def of(cls, meters: Mapping[str, Meter], meter: Meter) -> "CrossedMeter":
        stint = last_stint(meter)
        return cls(meter, stint, Tenancies.around(meters, stint), Tenancies.onward(meters, stint))

    @property
    def timezone(self) -> str | None:
        if self.point.contracts:
            return self.point.contracts[-1].timezone
        return self.meter.timezone

    def meter_for(self, contract: Contract) -> str:
        """Which of this meter and its successors a contract that comes over to it must name."""
        start = midnight(contract.start, contract.timezone)
        if start <= self.stint.since:
            raise Conflict(
                "metering.swap.was_elsewhere",
                meter=self.meter.id,
                contract=contract.id,
                field="meter",
            )
        possible = [stint.meter for stint in self.onward.stints if start <= stint.until]
        possible = possible or [self.onward.stints[-1].meter]
        # So that swapping again restores a contract that named a meter not yet fitted.
        return next((meter for meter in possible if meter in contract.former_meters), possible[0])

    def take_over(self, visit: MeterInstalled, replaced: Meter) -> list[MeterEvent]:
        """Make this the meter that was fitted at another's visit. A visit keeps its time."""
        own = self.stint.exchange
        assert own is not None
        earliest, latest = sorted((own.at, visit.at))
        for move in self.meter.moves:
            if move != own and earliest <= move.at <= latest:
                at = wall_clock(move.at, self.timezone)
                raise Conflict(
                    "metering.swap.moved_between", meter=self.meter.id, at=at, field="meter"
                )
        restated = [
            structs.replace(move, successor=self.meter.id)
            if isinstance(move, MeterReplaced)
            else move
            for move in replaced.moves
            if move.at == visit.at
        ]
        return [
            MeterMoveUndone(meter=self.meter.id, at=own.at),
            structs.replace(visit, meter=self.meter.id),
            MeterMoveUndone(meter=replaced.id, at=visit.at),
            *restated,
        ]


def check_swappable(one: CrossedMeter, other: CrossedMeter) -> None:
    names = [one.meter.id, other.meter.id]
    if one.meter.id == other.meter.id:
        raise Invalid("metering.swap.same_meter", meter=one.meter.id, field="other")
    if one.stint in other.point.stints:
        raise Conflict("metering.swap.same_supply_point", meters=names, field="other")
    for side, opposite in ((one, other), (other, one)):
        if not (side.stint.exchange or side.onward.contracts):
            raise Conflict("metering.swap.serves_nobody", meter=side.meter.id, field="meter")
        if side.stint.exchange and opposite.onward.contracts and not opposite.stint.exchange:
            raise Conflict(
                "metering.swap.mixed",
                exchanged=side.meter.id,
                named=opposite.meter.id,
                first=side.point.stints[0].meter,
                field="meter",
            )
        if side.stint.exchange and side.stint.exchange.replaces == opposite.meter.id:
            raise Conflict(
                "metering.swap.one_replaced_other",
                meter=side.meter.id,
                replaced=opposite.meter.id,
                field="other",
            )
    if one.timezone and other.timezone and one.timezone != other.timezone:
        zones = [one.timezone, other.timezone]
        raise Conflict("metering.swap.other_zones", meters=names, zones=zones, field="other")
