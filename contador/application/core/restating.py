"""Notes the stored facts that an import states again, so that they outlive a retraction."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import timedelta
from functools import cached_property
from hashlib import sha256
from typing import Any, NamedTuple

import msgspec

from contador.adapters.log.store import LogView, UnitOfWork
from contador.domain.core.events import E, Event, Recorded
from contador.domain.core.restatements import (
    KEPT_FACTS,
    RELIED_ON,
    WHOLE,
    FactsRestated,
    Part,
    Subject,
    claims_of,
    kept_origins,
    merged,
    restatement_stream,
)

# What an import states by recording an event, or None if the event only follows from others.
Statement = Callable[[Recorded[Any]], tuple[Subject, Part] | None]


class Transaction(NamedTuple):
    """The first and the last position of the events that one command appended."""

    first: int
    last: int

    @classmethod
    def of(cls, log: LogView, recorded: Recorded[Event]) -> "Transaction":
        """No two transactions have the same time."""
        before = log.log.view(recorded.at - timedelta(microseconds=1)).position
        return cls(before + 1, log.log.view(recorded.at).position)

    @classmethod
    def around(cls, log: LogView, position: int) -> "Transaction":
        return cls.of(log, log.at([position])[position])

    def holds(self, position: int) -> bool:
        return self.first <= position <= self.last

    def pages(self, log: LogView, *kinds: type[E]) -> Iterator[list[Recorded[E]]]:
        return LogView(log.log, self.last).pages(*kinds, after=self.first - 1)

    def events(self, log: LogView, *kinds: type[E]) -> Iterator[Recorded[E]]:
        for page in self.pages(log, *kinds):
            yield from page


def _whole_event(recorded: Recorded[Event]) -> tuple[Subject, Part]:
    return recorded.position, WHOLE


class Restating:
    """The stored facts that one command states again.

    `kinds` are the events that an earlier import of the same file would have recorded.
    """

    def __init__(
        self, uow: UnitOfWork, *kinds: type[Event], statement: Statement = _whole_event
    ) -> None:
        self._uow, self._kinds, self._statement = uow, kinds, statement
        self._parts: dict[Subject, tuple[Part, ...]] = {}
        self._shared: dict[tuple[Part, ...], tuple[Part, ...]] = {}
        # The last positions at which any of these facts, and any that is stated, were recorded.
        self._latest = self._latest_stated = 0

    def add(self, position: int, part: Part = WHOLE) -> None:
        origin = self._origins.get(position, position)
        self._note(origin, part, [origin])

    def add_intervals(self, meter: str, part: Part, positions: Iterable[int]) -> None:
        """`positions` are those of the events that hold the intervals."""
        self._note(meter, part, [self._origins.get(position, position) for position in positions])

    def record(self, *, changed: bool) -> None:
        """Add the command's restatement, unless it only does again what an earlier one did."""
        latest = {self._latest, self._latest_stated} - {0}
        if not self._parts or (not changed and any(map(self._repeats_import, latest))):
            return
        claims = claims_of(self._parts)
        digest = sha256(msgspec.msgpack.encode(claims)).hexdigest()[:32]
        alike = self._uow.stream(restatement_stream(digest))
        repeats_restatement = any(
            isinstance(recorded.event, FactsRestated)
            and recorded.event.alone
            and recorded.position > self._latest
            for recorded in alike
        )
        if changed or not repeats_restatement:
            self._uow.add(FactsRestated(digest=digest, claims=claims, alone=not changed))

    @cached_property
    def _origins(self) -> dict[int, int]:
        return kept_origins(self._uow.unguarded.stream(KEPT_FACTS))

    def _note(self, subject: Subject, part: Part, origins: Sequence[int]) -> None:
        parts = tuple(sorted({*self._parts.get(subject, ()), part}))
        # Most subjects of a large file have the same parts, which are held once.
        self._parts[subject] = self._shared.setdefault(parts, parts)
        self._latest = max(self._latest, max(origins, default=0))
        if not part.relied_on:
            self._latest_stated = max(self._latest_stated, max(origins, default=0))

    def _repeats_import(self, position: int) -> bool:
        """Whether the import that recorded one of these facts held them all, and no more."""
        log = self._uow.unguarded
        if position in self._origins.values():
            return False  # It has been retracted.
        earlier = Transaction.around(log, position)
        recorded_parts: dict[Subject, Part] = {}
        restated: defaultdict[Subject, set[Part]] = defaultdict(set)
        for recorded in earlier.events(log, FactsRestated, *self._kinds):
            if isinstance(recorded.event, FactsRestated):
                for subject, part in recorded.event.parts():
                    restated[subject].add(part)
                continue
            if (statement := self._statement(recorded)) is None:
                continue
            subject, part = statement
            if subject not in self._parts:
                return False
            recorded_parts[subject] = _joined(recorded_parts.get(subject, WHOLE), part)

        def was_held(subject: Subject, parts: tuple[Part, ...]) -> bool:
            if subject in restated:
                return restated[subject] - {RELIED_ON} == set(parts) - {RELIED_ON}
            if subject in recorded_parts:
                return any(_says_all(part, recorded_parts[subject]) for part in parts)
            if isinstance(subject, str) or subject < earlier.first:
                return False
            return subject <= earlier.last or parts == (RELIED_ON,)

        stated = {subject for subject, parts in restated.items() if parts != {RELIED_ON}}
        return stated <= self._parts.keys() and all(
            was_held(subject, parts) for subject, parts in self._parts.items()
        )


def _joined(one: Part, other: Part) -> Part:
    return Part(merged(one.spans + other.spans), tuple({*one.names, *other.names}))


def _says_all(stated: Part, recorded: Part) -> bool:
    if recorded == WHOLE:
        return stated == WHOLE
    return stated.spans == recorded.spans and set(stated.names) >= set(recorded.names)
