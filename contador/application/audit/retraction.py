"""Retracts a mistaken import as a whole. Nothing is deleted, so earlier answers stay the same."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import chain
from typing import cast

from msgspec import Struct, structs

from contador.adapters.log.store import LogView, UnitOfWork
from contador.application.core.commands import CommandResult, execute
from contador.application.core.services import Services
from contador.application.ledger.retractions import following_moves, retract_payments
from contador.domain.contracts.accounts import (
    AccountEvent,
    AccountOpened,
    ContractChanged,
    ContractEndCancelled,
    ContractEnded,
    ContractMeterChanged,
    ContractOpened,
    ContractStartMoved,
    ContractVoided,
)
from contador.domain.contracts.customers import (
    CustomerDetailsChanged,
    CustomerEvent,
    CustomerRegistered,
)
from contador.domain.core.errors import Conflict, Invalid, NotFound, ReasonRequired
from contador.domain.core.events import CommandCompleted, CommandMeta, Event, Recorded
from contador.domain.core.retractions import Retracted
from contador.domain.grid.network import LinkMade, LinkRemoved, TransformerDescribed
from contador.domain.ledger.entries import EntryPosted, Kind, ReferenceUsed
from contador.domain.metering.meters import MeterAssigned, MeterRegistered, MeterReleased
from contador.domain.metering.readings import ReadingsCorrected, ReadingsEvent, reading_streams
from contador.domain.metering.registers.events import RegistersEvent, RegistersRead
from contador.domain.metering.validation.events import ReadingsEstimated
from contador.domain.tariffs.revisions import HolidaysRevised, IndexRevised, PricesRevised

_RETRACTABLE = (
    *(ReadingsEvent, ReadingsEstimated, RegistersRead),
    *(PricesRevised, HolidaysRevised, IndexRevised),
    *(CustomerDetailsChanged, ContractOpened, ContractChanged, ContractEnded, MeterAssigned),
    *(ContractEndCancelled, ContractStartMoved, ContractMeterChanged, ContractVoided),
    MeterReleased,
    *(LinkMade, LinkRemoved),
)
# These only make a name known, and other events may have come to rely on it.
_KEPT = (
    *(AccountOpened, CustomerRegistered, MeterRegistered, TransformerDescribed),
    *(ReferenceUsed, CommandCompleted),
)
# A later one of these, in the same stream, was decided on the strength of those before it.
_SEQUELS = (AccountEvent, CustomerEvent, MeterAssigned, LinkMade, LinkRemoved)


class Retraction(Struct, frozen=True, kw_only=True):
    """The import's positions, who made it and when, and how many events of each kind are undone."""

    first: int
    last: int
    actor: str
    recorded_at: datetime
    retracted: dict[str, int]


def retract(
    services: Services,
    meta: CommandMeta,
    position: int,
    *,
    first: int | None = None,
    dry_run: bool = False,
) -> CommandResult[Retraction]:
    """Retract the import that has an event at `position`: with `first`, its last event."""

    def decide(uow: UnitOfWork) -> Retraction:
        named = uow.at([position]).get(position)
        if named is None:
            raise NotFound("audit.no_event_at", position=position, field="position")
        # An import is one transaction, and no two transactions have the same time.
        before = services.log.view(named.at - timedelta(microseconds=1)).position
        last = services.log.view(named.at).position
        if first is not None and (first, position) != (before + 1, last):
            raise Conflict(
                "audit.not_whole_import",
                position=position,
                first=before + 1,
                last=last,
                given_first=first,
                field="position",
            )
        counts = _undo(uow, LogView(services.log, last).pages(after=before), last)
        if not counts:
            raise Conflict(
                "audit.nothing_to_retract", first=before + 1, last=last, field="position"
            )
        if not (meta.reason or dry_run):
            raise ReasonRequired("audit.retraction_needs_reason", field="reason")
        return Retraction(
            first=before + 1,
            last=last,
            actor=named.actor,
            recorded_at=named.at,
            retracted=dict(counts),
        )

    if dry_run:
        uow = services.log.begin(structs.replace(meta, key=None))
        return CommandResult(decide(uow), uow.position)
    return execute(
        services, meta, decide, returns=Retraction, content=lambda: ("retract", position)
    )


def _undo(uow: UnitOfWork, pages: Iterator[list[Recorded[Event]]], last: int) -> Counter[str]:
    counts: Counter[str] = Counter()
    positions: defaultdict[str, list[int]] = defaultdict(list)
    payments: list[Recorded[EntryPosted]] = []
    for page in pages:
        wanted = following_moves(uow, list(filter(_is_retractable, page)))
        histories = uow.streams(
            name for recorded in wanted for name in _streams_near(recorded.event)
        )
        nearby = list(chain(*histories.values()))
        standing = {recorded.position for recorded in nearby}
        standing -= {getattr(recorded.event, "reverses", 0) for recorded in nearby}
        for recorded in wanted:
            if recorded.position not in standing:
                continue
            fact = recorded.event
            for later in chain(*(histories[name] for name in _streams_near(fact))):
                if later.position > last and _builds_on(later.event, fact):
                    raise Conflict(
                        "audit.later_event_builds_on_it",
                        event=later.event.name,
                        position=later.position,
                        stream=later.event.stream,
                        field="position",
                    )
            counts[fact.name] += 1
            if isinstance(fact, EntryPosted):
                payments.append(cast(Recorded[EntryPosted], recorded))
            else:
                positions[fact.stream].append(recorded.position)
    uow.add(*(Retracted(of=stream, positions=undone) for stream, undone in positions.items()))
    retract_payments(uow, payments)
    return counts


def _is_retractable(recorded: Recorded[Event]) -> bool:
    fact = recorded.event
    if (
        isinstance(fact, _KEPT)
        or getattr(fact, "shipped", False)
        or getattr(fact, "write_off", None)
    ):
        return False
    if isinstance(fact, _RETRACTABLE) or getattr(fact, "kind", None) is Kind.PAYMENT:
        return True
    raise Invalid(
        "audit.not_retractable",
        event=fact.name,
        position=recorded.position,
        field="position",
    )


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
