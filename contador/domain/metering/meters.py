"""Meters: when they are in service, and the rule that one serves one contract at a time."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date

from msgspec import structs

from contador.domain.contracts.accounts import Contract
from contador.domain.core.errors import Conflict
from contador.domain.core.events import Bearing, Event, Recorded, event
from contador.domain.core.periods import (
    ALWAYS,
    DAY,
    NEVER,
    before_any_midnight,
    instant,
    midnight,
    wall_clock,
)

METERS = "meter/"


class MeterEvent(Event, frozen=True):
    bears_on, stream_prefix = Bearing.ITS_METER, METERS

    meter: str

    @property
    def stream(self) -> str:
        return meter_stream(self.meter)


@event("meter.registered")
class MeterRegistered(MeterEvent, frozen=True):
    def bears_from(self, earlier: Sequence[Event]) -> int:
        return NEVER


@event("meter.assigned")
class MeterAssigned(MeterEvent, frozen=True):
    """The days on which a contract has the meter. It replaces an earlier one for that contract.

    A contract for a `vacancy` bills an owner for days on which nobody lived there.
    """

    contract: str
    timezone: str
    effective: date
    until: date | None
    vacancy: bool = False

    @classmethod
    def of(cls, contract: Contract) -> "MeterAssigned":
        return cls(
            meter=contract.meter,
            contract=contract.id,
            timezone=contract.timezone,
            effective=contract.start,
            until=contract.until,
            vacancy=contract.vacancy,
        )

    def bears_from(self, earlier: Sequence[Event]) -> int:
        own = [f for f in earlier if isinstance(f, MeterAssigned) and f.contract == self.contract]
        ends = [fact.until for fact in (*own, self) if fact.until]
        if own and ends and all(structs.replace(fact, until=self.until) == self for fact in own):
            return before_any_midnight(min(ends))
        return before_any_midnight(min(fact.effective for fact in (*own, self)))


@event("meter.released")
class MeterReleased(MeterEvent, frozen=True):
    """The contract never had the meter: it was voided, or it names another."""

    contract: str


class MeterMoved(MeterEvent, frozen=True):
    """An installation, a removal or a replacement. `at` is in seconds since the epoch."""

    at: int

    def bears_from(self, earlier: Sequence[Event]) -> int:
        return self.at - 1


@event("meter.installed")
class MeterInstalled(MeterMoved, frozen=True):
    timezone: str | None = None
    replaces: str | None = None

    def bears_from(self, earlier: Sequence[Event]) -> int:
        """A meter that had no installation was taken to have been in place all along."""
        was_in_use = not all(isinstance(fact, MeterRegistered) for fact in earlier)
        return self.at - 1 if self.replaces and not was_in_use else ALWAYS


@event("meter.removed")
class MeterRemoved(MeterMoved, frozen=True):
    pass


@event("meter.replaced")
class MeterReplaced(MeterMoved, frozen=True):
    """Another meter took the place of this removed one, and so serves its contracts."""

    successor: str


@event("meter.move_undone")
class MeterMoveUndone(MeterEvent, frozen=True):
    """What was recorded as done to the meter at an instant did not happen."""

    at: int


def meter_stream(meter: str) -> str:
    return METERS + meter


@dataclass(slots=True)
class Meter:
    id: str
    exists: bool = False
    assignments: dict[str, MeterAssigned] = field(default_factory=dict)
    # In order of time, each with its position in the log.
    moves: dict[MeterMoved, int] = field(default_factory=dict)

    @classmethod
    def of(cls, meter_id: str, history: Iterable[Recorded[Event]]) -> "Meter":
        meter = cls(meter_id)
        for recorded in history:
            meter.apply(recorded.event, recorded.position)
        return meter

    @property
    def timezone(self) -> str | None:
        """The zone of the supply point that it served last."""
        zones = [
            (midnight(held.effective, held.timezone), held.timezone)
            for held in self.assignments.values()
        ]
        zones += [(move.at, move.timezone) for move in self.installations if move.timezone]
        return max(zones)[1] if zones else None

    @property
    def installations(self) -> list[MeterInstalled]:
        return [move for move in self.moves if isinstance(move, MeterInstalled)]

    @property
    def last_move(self) -> MeterMoved | None:
        return next(reversed(self.moves), None)

    @property
    def neighbours(self) -> list[str]:
        """The meters that it has replaced, or been replaced by."""
        before = [move.replaces for move in self.installations if move.replaces]
        return before + [move.successor for move in self.moves if isinstance(move, MeterReplaced)]

    def replacement(self, since: int) -> MeterReplaced | None:
        """The exchange that ended its service at the supply point where it was at an instant."""
        return next(
            (move for move in self.moves if isinstance(move, MeterReplaced) and move.at >= since),
            None,
        )

    def apply(self, fact: Event, position: int = 0) -> None:
        self.exists = True
        if isinstance(fact, MeterAssigned):
            self.assignments[fact.contract] = fact
        elif isinstance(fact, MeterReleased):
            self.assignments.pop(fact.contract, None)
        elif isinstance(fact, MeterMoved):
            # A swap records an exchange again, perhaps after later moves.
            moves = (self.moves | {fact: position}).items()
            self.moves = dict(sorted(moves, key=lambda logged: logged[0].at))
        elif isinstance(fact, MeterMoveUndone):
            self.moves = {move: logged for move, logged in self.moves.items() if move.at != fact.at}

    def register(self) -> list[MeterEvent]:
        return [] if self.exists else [MeterRegistered(meter=self.id)]

    def assign(self, contract: Contract, before: MeterAssigned | None = None) -> list[MeterEvent]:
        """`before` is the assignment that this one takes the place of."""
        wanted = MeterAssigned.of(contract)
        if self.assignments.get(contract.id) == wanted:
            return []
        last, start = self.last_move, midnight(contract.start, wanted.timezone)
        keeps_start = before and (before.meter, before.effective) == (self.id, wanted.effective)
        if isinstance(last, MeterReplaced) and last.at < start and not keeps_start:
            raise Conflict(
                "metering.assigning_replaced",
                meter=self.id,
                successor=last.successor,
                at=self._when(last),
                field="meter",
            )
        for other in self.assignments.values():
            shared_from = max(other.effective, contract.start)
            shared_until = min(self._leaves(other), self._leaves(wanted))
            if other.contract != contract.id and shared_from < shared_until:
                raise Conflict(
                    "metering.serves_another",
                    meter=self.id,
                    contract=other.contract,
                    day=shared_from,
                    field="meter",
                )
        return [*self.register(), wanted]

    def install(
        self, at: int, timezone: str | None, replaces: str | None = None
    ) -> list[MeterEvent]:
        last = self.last_move
        if isinstance(last, MeterInstalled):
            if (last.at, last.replaces) == (at, replaces):
                return []
            raise Conflict("metering.in_service", meter=self.id, at=self._when(last), field="at")
        if last and at <= last.at:
            raise Conflict("metering.removed_later", meter=self.id, at=self._when(last), field="at")
        installed = MeterInstalled(meter=self.id, at=at, timezone=timezone, replaces=replaces)
        return [*self.register(), installed]

    def remove(self, at: int) -> list[MeterEvent]:
        last = self.last_move
        if MeterRemoved(meter=self.id, at=at) in self.moves:
            return []
        if last and not isinstance(last, MeterInstalled):
            raise Conflict(
                "metering.out_of_service", meter=self.id, at=self._when(last), field="at"
            )
        if last and at <= last.at:
            raise Conflict(
                "metering.installed_later", meter=self.id, at=self._when(last), field="at"
            )
        return [MeterRemoved(meter=self.id, at=at)]

    def replace(self, at: int, successor: str) -> list[MeterEvent]:
        """A meter that was removed earlier may be replaced too."""
        replaced, last = MeterReplaced(meter=self.id, at=at, successor=successor), self.last_move
        if replaced in self.moves:
            return []
        if isinstance(last, MeterReplaced):
            raise Conflict(
                "metering.already_replaced",
                meter=self.id,
                successor=last.successor,
                at=self._when(last),
                field="at",
            )
        if isinstance(last, MeterRemoved) and last.at <= at:
            return [replaced]
        return [*self.remove(at), replaced]

    def _leaves(self, assignment: MeterAssigned) -> date:
        """The first day on which this meter, rather than a successor, serves none of a contract."""
        until, timezone = assignment.until or date.max, assignment.timezone
        replaced = self.replacement(midnight(assignment.effective, timezone))
        return min(until, instant(replaced.at, timezone).date() + DAY) if replaced else until

    def _when(self, move: MeterMoved) -> str:
        return wall_clock(move.at, self.timezone)
