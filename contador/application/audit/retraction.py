"""Retracts a mistaken import as a whole. Nothing is deleted, so earlier answers stay the same."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from itertools import chain

from msgspec import Struct, structs

from contador.adapters.log.store import LogView, UnitOfWork
from contador.application.core.commands import CommandResult, execute
from contador.application.core.services import Services
from contador.application.ledger.postings import today
from contador.domain.contracts.accounts import (
    AccountEvent,
    AccountOpened,
    ContractChanged,
    ContractEnded,
    ContractOpened,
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
from contador.domain.metering.meters import MeterAssigned, MeterRegistered
from contador.domain.metering.readings import ReadingsCorrected, ReadingsEvent, reading_streams
from contador.domain.metering.registers.events import RegistersEvent, RegistersRead
from contador.domain.metering.validation.events import ReadingsEstimated
from contador.domain.tariffs.revisions import HolidaysRevised, IndexRevised, PricesRevised

_RETRACTABLE = (
    *(ReadingsEvent, ReadingsEstimated, RegistersRead),
    *(PricesRevised, HolidaysRevised, IndexRevised),
    *(CustomerDetailsChanged, ContractOpened, ContractChanged, ContractEnded, MeterAssigned),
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
    """`position` is that of any of the import's events; or, with `first`, of its last."""

    def decide(uow: UnitOfWork) -> Retraction:
        one = uow.at([position]).get(position)
        if one is None:
            raise NotFound(f"The log has no event at position {position}.", field="position")
        # An import is one transaction, and no two transactions have the same time.
        before, last = (
            services.log.view(one.at - timedelta(microseconds=n)).position for n in (1, 0)
        )
        if first is not None and (first, position) != (before + 1, last):
            message = (
                f"The import at position {position} is {before + 1}-{last}, not {first}-{position}."
            )
            raise Conflict(message, field="position")
        counts = _undo(uow, LogView(services.log, last).pages(after=before), last, today(services))
        if not counts:
            message = f"Nothing from position {before + 1} to {last} is left to retract."
            raise Conflict(message, field="position")
        if not (meta.reason or dry_run):
            raise ReasonRequired("To retract an import, give a reason.", field="reason")
        return Retraction(
            first=before + 1, last=last, actor=one.actor, recorded_at=one.at, retracted=dict(counts)
        )

    if dry_run:
        uow = services.log.begin(structs.replace(meta, key=None))
        return CommandResult(decide(uow), uow.position)
    return execute(
        services, meta, decide, returns=Retraction, content=lambda: ("retract", position)
    )


def _undo(
    uow: UnitOfWork, pages: Iterator[list[Recorded[Event]]], last: int, day: date
) -> Counter[str]:
    counts: Counter[str] = Counter()
    positions: defaultdict[str, list[int]] = defaultdict(list)
    for page in pages:
        wanted = [each for each in page if _is_retractable(each)]
        histories = uow.streams(name for each in wanted for name in _streams_near(each.event))
        standing = {each.position for each in chain(*histories.values())}
        standing -= {getattr(each.event, "reverses", 0) for each in chain(*histories.values())}
        for each in (each for each in wanted if each.position in standing):
            fact = each.event
            for later in (e for name in _streams_near(fact) for e in histories[name]):
                if later.position > last and _builds_on(later.event, fact):
                    raise Conflict(
                        f"The {later.event.name} at position {later.position}, in "
                        f"{later.event.stream}, builds on this import. Retract that first, or "
                        "import the right values with a reason.",
                        field="position",
                    )
            counts[fact.name] += 1
            if isinstance(fact, EntryPosted):
                # The journal keeps both entries: an accountant may have taken the first.
                uow.add(fact.reversed(each.position, max(day, fact.day), Kind.RETRACTION))
            else:
                positions[fact.stream].append(each.position)
    uow.add(*(Retracted(of=stream, positions=each) for stream, each in positions.items()))
    return counts


def _is_retractable(recorded: Recorded[Event]) -> bool:
    fact = recorded.event
    if isinstance(fact, _KEPT) or getattr(fact, "shipped", False):
        return False
    if isinstance(fact, _RETRACTABLE) or getattr(fact, "kind", None) is Kind.PAYMENT:
        return True
    raise Invalid(
        f"The {fact.name} at position {recorded.position} cannot be retracted. Only an import of "
        "readings, prices, contracts, payments or links can.",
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
