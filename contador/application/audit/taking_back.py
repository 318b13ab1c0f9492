"""What becomes of each fact of a retracted import: it goes, stays, or stays in part."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from datetime import date
from itertools import chain
from operator import attrgetter
from typing import cast

from msgspec import Struct

from contador.adapters.log.store import PAGE, History, UnitOfWork
from contador.application.audit.held_parts import bears_on_intervals, held_part
from contador.application.core.handover import Handover, Holding
from contador.application.core.restating import Transaction
from contador.application.ledger.retractions import following_moves, retract_payments
from contador.application.tariffs.restating import shares_prices
from contador.domain.contracts.accounts import (
    AccountEvent,
    ContractOpened,
)
from contador.domain.contracts.customers import (
    CustomerEvent,
)
from contador.domain.core.errors import Conflict
from contador.domain.core.events import Event, Recorded
from contador.domain.core.restatements import Span
from contador.domain.grid.network import LinkMade, LinkRemoved
from contador.domain.ledger.entries import EntryPosted
from contador.domain.metering.meters import Meter, MeterAssigned, MeterReleased
from contador.domain.metering.readings import ReadingsCorrected, ReadingsEvent, reading_streams
from contador.domain.metering.registers.events import RegistersEvent, RegistersRead

# A later one of these, in the same stream, was decided on the strength of those before it.
_SEQUELS = (AccountEvent, CustomerEvent, MeterAssigned, LinkMade, LinkRemoved)


class KeptFacts(Struct, frozen=True, kw_only=True):
    """Events of one kind that stay, whole or in part, as the import `first`-`last` holds them."""

    event: str
    whole: int
    in_part: int
    first: int
    last: int


class TakingBack:
    """Decides what becomes of each fact of an import, a page at a time."""

    def __init__(
        self,
        uow: UnitOfWork,
        imported: Transaction,
        is_retractable: Callable[[Recorded[Event]], bool],
    ) -> None:
        self._uow, self._imported, self._is_retractable = uow, imported, is_retractable
        self.handover = Handover(uow, [imported], _meter_of)
        self.retracted: Counter[str] = Counter()
        # By the position of the holder, the kind of event, and whether it is kept whole.
        self._kept: Counter[tuple[int, str, bool]] = Counter()

    def run(self) -> bool:
        """Whether anything of the import was left to retract."""
        self.handover.find_holders(self._span_of_intervals())
        payments = []
        for page in self._pages():
            as_they_stand = following_moves(self._uow, page)
            histories = self._uow.streams(
                name for current in as_they_stand for name in _streams_near(current.event)
            )
            nearby = list(chain(*histories.values()))
            standing = {recorded.position for recorded in nearby}
            standing -= {getattr(recorded.event, "reverses", 0) for recorded in nearby}
            for recorded, current in zip(page, as_they_stand, strict=True):
                if current.position not in standing:
                    continue
                near = chain(*(histories[name] for name in _streams_near(current.event)))
                goes = self._settle(recorded, sorted(near, key=attrgetter("position")))
                if goes and isinstance(current.event, EntryPosted):
                    payments.append(cast(Recorded[EntryPosted], current))
        retract_payments(self._uow, payments)
        return bool(self.retracted or self._kept or self.handover.restatements)

    def kept(self) -> list[KeptFacts]:
        imports = {at: Transaction.around(self._uow, at) for at in {at for at, _, _ in self._kept}}
        counts: defaultdict[tuple[Transaction, str], Counter[bool]] = defaultdict(Counter)
        for (holder, name, whole), number in self._kept.items():
            counts[imports[holder], name][whole] += number
        return [
            KeptFacts(event=name, whole=own[True], in_part=own[False], first=first, last=last)
            for ((first, last), name), own in sorted(counts.items())
        ]

    def _pages(self) -> Iterator[list[Recorded[Event]]]:
        inherited = list(self.handover.inherited.values())
        for first in range(0, len(inherited), PAGE):
            yield inherited[first : first + PAGE]
        for page in self._imported.pages(self._uow, Event):
            yield [
                recorded
                for recorded in page
                if self._is_retractable(recorded) and self.handover.recorded(recorded.position)
            ]

    def _span_of_intervals(self) -> Span | None:
        ends = [
            (fact.block.start, fact.block.end)
            for recorded in chain(
                self.handover.inherited.values(), self._imported.events(self._uow, ReadingsEvent)
            )
            if isinstance(fact := recorded.event, ReadingsEvent)
        ]
        return (min(ends)[0], max(end for _, end in ends)) if ends else None

    def _settle(self, recorded: Recorded[Event], near: History) -> bool:
        """Whether the fact goes. A payment that goes is the caller's to reverse."""
        fact = recorded.event
        holdings, held = self._held(recorded, near)
        if held:
            holder = next(holding for holding in holdings if not holding.part.relied_on)
            self._kept[holder.position, fact.name, held == [fact]] += 1
        if held == [fact]:
            self.handover.keep(recorded)
            return False
        for holding in holdings:
            if holding.part.relied_on:
                raise self._relied_on(recorded, holding)
        later = [other for other in near if other.position > recorded.position]
        for other in later:
            self._check_not_built_on(recorded, other, near)
        if isinstance(fact, MeterAssigned | MeterReleased):
            self._check_room(recorded, fact.contract, near)
        self.retracted[fact.name] += 1
        if again := next((other for other in later if shares_prices(fact, other.event)), None):
            self._kept[again.position, fact.name, again.event == fact] += 1
        if not isinstance(fact, EntryPosted):
            self.handover.drop(recorded, keeping=held)
        return True

    def _held(self, recorded: Recorded[Event], near: History) -> tuple[list[Holding], list[Event]]:
        """The other imports that restated a fact, and the events that say what they hold of it."""
        fact = recorded.event
        holdings = [
            holding
            for holding in self.handover.holdings(recorded)
            if bears_on_intervals(holding.part, fact)
        ]
        if not holdings:
            return [], []
        earlier = [other.event for other in near if other.position < recorded.position]
        return holdings, held_part(fact, [holding.part for holding in holdings], earlier)

    def _check_not_built_on(
        self, recorded: Recorded[Event], later: Recorded[Event], near: History
    ) -> None:
        builds_on = _completes if later.at == recorded.at else _builds_on
        if not builds_on(later.event, recorded.event):
            return
        if self.handover.concerns(later.position):
            holdings, held = self._held(later, near)
            if held == [later.event]:
                raise self._relied_on(recorded, holdings[0])
            return
        raise Conflict(
            "audit.later_event_builds_on_it",
            event=later.event.name,
            position=later.position,
            stream=later.event.stream,
            field="position",
        )

    def _check_room(self, recorded: Recorded[Event], contract: str, near: History) -> None:
        """A contract that gets its days back must not share its meter with one that is kept."""
        meter, holders = Meter(recorded.event.subject_of(recorded.event.stream)), {}
        for other in near:
            staying = [other.event]
            if self.handover.concerns(other.position):
                holdings, staying = self._held(other, near)
                if staying:
                    holders[getattr(other.event, "contract", "")] = holdings[0]
            for fact in staying:
                meter.apply(fact)
        restored = meter.assignments.get(contract)
        for name, kept in meter.assignments.items():
            if restored and name != contract and name in holders and _overlap(restored, kept):
                raise self._relied_on(recorded, holders[name])

    def _relied_on(self, recorded: Recorded[Event], holding: Holding) -> Conflict:
        holder = Transaction.around(self._uow, holding.position)
        return Conflict(
            "audit.import_relies_on_it",
            first=holder.first,
            last=holder.last,
            event=recorded.event.name,
            position=recorded.position,
            stream=recorded.event.stream,
            field="position",
        )


def _overlap(one: MeterAssigned, other: MeterAssigned) -> bool:
    return max(one.effective, other.effective) < min(one.until or date.max, other.until or date.max)


def _meter_of(fact: Event) -> str | None:
    return fact.meter if isinstance(fact, ReadingsEvent) else None


def _streams_near(fact: Event) -> list[str]:
    if isinstance(fact, ReadingsEvent):
        return reading_streams(fact.meter, fact.block.start, fact.block.end)
    return [fact.stream]


def _builds_on(later: Event, fact: Event) -> bool:
    if isinstance(fact, ReadingsEvent):
        block = fact.block
        return isinstance(later, ReadingsCorrected) and later.block.touches(block.start, block.end)
    if isinstance(fact, RegistersRead):
        return isinstance(later, RegistersEvent) and later.key == fact.key
    return isinstance(later, _SEQUELS)


def _completes(later: Event, fact: Event) -> bool:
    """Whether an event cannot stay without an earlier one of the same import."""
    return isinstance(fact, ContractOpened) and getattr(later, "contract", None) == fact.contract
