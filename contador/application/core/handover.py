"""Takes back a command's facts, and hands those that other commands restated over to them."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, cast

from contador.adapters.log import envelope
from contador.adapters.log.store import PAGE, ConcurrencyError, LogView, UnitOfWork
from contador.application.core.restating import Transaction
from contador.domain.core.events import Event, Recorded
from contador.domain.core.restatements import (
    KEPT_FACTS,
    FactsKept,
    FactsRestated,
    Part,
    Span,
    Subject,
    kept_origins,
)
from contador.domain.core.retractions import Retracted

# A restatement may name every meter of a utility.
_RESTATEMENTS_AT_ONCE = 50


class Holding(NamedTuple):
    """A part of a fact, and the position of the restatement that names it."""

    position: int
    part: Part


class Handover:
    """The facts of some commands that are being taken back, and what becomes of each.

    A command's facts are those that it recorded, and those that it `inherited`: it restated them,
    and the command that recorded them was taken back. `meter_of` gives the meter of an event of
    interval readings, and None for any other.
    """

    def __init__(
        self,
        uow: UnitOfWork,
        commands: Sequence[Transaction],
        meter_of: Callable[[Event], str | None] = lambda fact: None,
    ) -> None:
        self._uow, self._commands, self._meter_of = uow, commands, meter_of
        self._origins = kept_origins(uow.stream(KEPT_FACTS))
        self.restatements = [
            recorded
            for command in commands
            for recorded in command.events(uow, FactsRestated)
            if _stands(uow, recorded)
        ]
        self.inherited = {recorded.position: recorded for recorded in self._find_inherited()}
        self._holdings: defaultdict[Subject, list[Holding]] = defaultdict(list)
        self._dropped: defaultdict[str, list[int]] = defaultdict(list)
        self._kept: list[int] = []
        self._copies: list[tuple[Event, int]] = []
        for recorded in self.restatements:
            self.drop(recorded)

    def recorded(self, position: int) -> bool:
        """Whether an event is one of the commands' own, and has not been handed over before."""
        own = any(command.holds(position) for command in self._commands)
        return own and position not in self._origins

    def concerns(self, position: int) -> bool:
        return self.recorded(position) or position in self.inherited

    def find_holders(self, intervals: Span | None = None) -> None:
        """Read the other commands' restatements. `intervals` spans the facts' interval readings."""
        firsts = [command.first for command in self._commands]
        first = min([*firsts, *(self._origins[position] for position in self.inherited)])
        last = max(command.last for command in self._commands)

        def matters(subject: Subject, part: Part) -> bool:
            if isinstance(subject, int):
                return first <= subject <= last
            start, end = intervals or (0, 0)
            return part.spans[0][0] < end and start < part.spans[-1][1]

        for recorded in _restatements(self._uow.unguarded, after=first):
            named = [claim for claim in recorded.event.parts() if matters(*claim)]
            if named and not self.recorded(recorded.position) and _stands(self._uow, recorded):
                for subject, part in named:
                    self._holdings[subject].append(Holding(recorded.position, part))

    def holdings(self, recorded: Recorded[Event]) -> list[Holding]:
        """What other commands restated of a fact, or of its meter's intervals since."""
        origin = self._origin(recorded)
        holdings = self._holdings.get(self._meter_of(recorded.event) or origin, [])
        return [holding for holding in holdings if holding.position > origin]

    def keep(self, recorded: Recorded[Event]) -> None:
        self._kept.append(recorded.position)

    def drop(self, recorded: Recorded[Event], keeping: Sequence[Event] = ()) -> None:
        """`keeping` are events that record a part of it again."""
        self._dropped[recorded.event.stream].append(recorded.position)
        self._copies += [(copy, self._origin(recorded)) for copy in keeping]

    def finish(self) -> None:
        """Add the events, under the append lock so that no restatement slips in before them."""
        uow = self._uow
        uow.add(*(Retracted(of=stream, positions=at) for stream, at in self._dropped.items()))
        if self._kept or self._copies:
            uow.add(*(copy for copy, _ in self._copies))
            uow.add(FactsKept(positions=self._kept, copies=[origin for _, origin in self._copies]))
        uow.take(KEPT_FACTS)
        if any(_restatements(uow.log.view(), after=uow.position)):
            raise ConcurrencyError("storage.contended")

    def _origin(self, recorded: Recorded[Event]) -> int:
        return self._origins.get(recorded.position, recorded.position)

    def _find_inherited(self) -> Iterator[Recorded[Event]]:
        if not self._origins:
            return
        restated_at = {
            subject: recorded.position
            for recorded in self.restatements
            for subject, _ in recorded.event.parts()
        }
        any_meter = any(isinstance(subject, str) for subject in restated_at)
        kept = [at for at, origin in self._origins.items() if any_meter or origin in restated_at]
        for first in range(0, len(kept), PAGE):
            for recorded in self._uow.at(kept[first : first + PAGE]).values():
                origin = self._origin(recorded)
                if restated_at.get(self._meter_of(recorded.event) or origin, 0) > origin:
                    yield recorded


def _stands(log: LogView, restatement: Recorded[FactsRestated]) -> bool:
    history = log.stream(restatement.event.stream)
    return any(recorded.position == restatement.position for recorded in history)


def _restatements(log: LogView, *, after: int) -> Iterator[Recorded[FactsRestated]]:
    select, topics = log.log.recorder.select_notifications, list(envelope.topics(FactsRestated))
    while page := select(after + 1, _RESTATEMENTS_AT_ONCE, log.position, topics):
        for stored in page:
            yield cast(Recorded[FactsRestated], envelope.decode(stored))
        after = page[-1].id
