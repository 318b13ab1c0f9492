"""Gives contracts their meters, so that a supply point has one contract on any day."""

from collections.abc import Iterable
from datetime import date

from contador.adapters.log.meters import linked_meters
from contador.adapters.log.store import LogView
from contador.domain.contracts.accounts import Contract
from contador.domain.core.errors import Conflict, NotFound
from contador.domain.core.events import Event
from contador.domain.core.messages import Message, message
from contador.domain.core.periods import DAY, instant, midnight
from contador.domain.metering.meters import (
    Meter,
    MeterAssigned,
    MeterEvent,
    MeterReleased,
    MeterRemoved,
)
from contador.domain.metering.service_periods import check_served_once
from contador.domain.metering.tenancies import Gap, Tenancies, last_stint, stint_at, stints_of


class MeterAssignments:
    """The meters of one command.

    A contract is lifted off its meter when its days change, and placed again once they are final.
    So only the days that a command leaves are checked, and not those on the way.
    """

    def __init__(self, log: LogView) -> None:
        self._log = log
        self.meters: dict[str, Meter] = {}
        self.events: list[Event] = []
        self._lifted: dict[str, MeterAssigned] = {}
        self._touched: dict[str, None] = {}
        self._known_gaps: set[Gap] = set()

    def load(self, ids: Iterable[str]) -> None:
        loaded = linked_meters(self._log, set(ids) - self.meters.keys())
        self.meters.update(loaded)
        self._known_gaps.update(gap for meter in loaded for gap in self._gaps(meter))

    def known(self, meter: str, *, field: str = "meter") -> Meter:
        self.load([meter])
        if not self.meters[meter].exists:
            raise NotFound("core.no_meter", meter=meter, field=field)
        return self.meters[meter]

    def tenancies_at(self, meter: str) -> Tenancies:
        """Those of the supply point where a meter was last."""
        return Tenancies.around(self.meters, last_stint(self.known(meter)))

    def tenancies_of(self, contract: Contract) -> Tenancies:
        start = midnight(contract.start, contract.timezone)
        return Tenancies.around(self.meters, stint_at(self.meters[contract.meter], start))

    def meter_on(self, contract: Contract, day: date) -> str:
        """The meter at a contract's supply point as a day begins."""
        return self.tenancies_of(contract).stint_on(day, contract.timezone).meter

    def unmetered_from(self, point: Tenancies, timezone: str) -> date | None:
        """The first whole day with no meter, if the last one was removed and not replaced."""
        last = point.stints[-1]
        moves = [move for move in self.meters[last.meter].moves if move.at <= last.until]
        if moves and isinstance(moves[-1], MeterRemoved):
            return instant(moves[-1].at - 1, timezone).date() + DAY
        return None

    def record(self, events: Iterable[MeterEvent]) -> None:
        for fact in events:
            self.meters[fact.meter].apply(fact)
            self._touched[fact.meter] = None
            self.events.append(fact)

    def lift(self, contract: Contract) -> None:
        if held := self.meters[contract.meter].assignments.pop(contract.id, None):
            self._lifted[contract.id] = held

    def release(self, contract: str) -> None:
        if held := self._lifted.pop(contract, None):
            self.record([MeterReleased(meter=held.meter, contract=contract)])

    def place(self, contract: Contract) -> None:
        meter, before = self.meters[contract.meter], self._lifted.get(contract.id)
        if before == MeterAssigned.of(contract):
            meter.apply(self._lifted.pop(contract.id))
            return
        events = meter.assign(contract, before)
        self._check_other_meters(contract, before)
        if before and before.meter != contract.meter:
            self.release(contract.id)
        self._lifted.pop(contract.id, None)
        self.record(events)

    def check(self) -> None:
        for meter in self._touched:
            if self.meters[meter].neighbours:
                check_served_once(self.meters, meter)

    def gap_notices(self) -> list[Message]:
        """Of the days that this command leaves to nobody between two contracts."""
        meter_of = {gap: meter for meter in self._touched for gap in self._gaps(meter)}
        return [
            message(
                "contracts.days_to_nobody",
                count=gap.days.days,
                start=gap.days.start,
                until=gap.days.until,
                before=gap.before,
                after=gap.after,
                meter=meter,
            )
            for gap, meter in meter_of.items()
            if gap not in self._known_gaps
        ]

    def _gaps(self, meter_id: str) -> list[Gap]:
        meter = self.meters[meter_id]
        if not meter.moves and len(meter.assignments) < 2:
            return []
        points = (Tenancies.around(self.meters, stint) for stint in stints_of(meter))
        return [gap for point in points for gap in point.gaps()]

    def _check_other_meters(self, contract: Contract, before: MeterAssigned | None) -> None:
        """Refuse days of a contract that names an earlier or later meter of the supply point."""
        if not self.meters[contract.meter].neighbours:
            return
        point = self.tenancies_of(contract)
        for other in point.during(contract.start, contract.until):
            first = max(other.effective, contract.start)
            stop = min(other.until or date.max, contract.until or date.max)
            # An overlap that is there already must not stand in the way of mending it.
            if not (before and before.effective <= first and stop <= (before.until or date.max)):
                raise Conflict(
                    "metering.serves_two_contracts",
                    meter=point.stint_on(first, contract.timezone).meter,
                    contract=other.contract,
                    other=contract.id,
                    at=first,
                    field="meter",
                )
