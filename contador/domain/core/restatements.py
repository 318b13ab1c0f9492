"""Facts that more than one import holds, so that retracting one leaves them to the others."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from msgspec import Struct

from contador.domain.core.events import Bearing, Event, Recorded, event

KEPT_FACTS = "kept-facts"

Span = tuple[int, int]
# The position at which a fact was first recorded or, for interval readings, their meter.
Subject = int | str


class Part(NamedTuple):
    """How much of a fact an import holds: all of it, unless `spans` or `names` narrow that.

    An import that has only `relied_on` a fact does not state it, but is incomplete without it.
    """

    spans: tuple[Span, ...] = ()
    names: tuple[str, ...] = ()
    relied_on: bool = False


WHOLE, RELIED_ON = Part(), Part(relied_on=True)


class Claim(Struct, frozen=True, omit_defaults=True):
    """The same `Part` of several subjects, as it is stored."""

    positions: list[int] = []
    meters: list[str] = []
    spans: list[Span] = []
    names: list[str] = []
    relied_on: bool = False


@event("facts.restated")
class FactsRestated(Event, frozen=True):
    """What an import held that was stored before it. It is `alone` if the import added nothing."""

    bears_on = Bearing.NO_BILL

    digest: str
    claims: list[Claim]
    alone: bool = False

    @property
    def stream(self) -> str:
        return restatement_stream(self.digest)

    def parts(self) -> Iterator[tuple[Subject, Part]]:
        for claim in self.claims:
            part = Part(tuple(claim.spans), tuple(claim.names), claim.relied_on)
            yield from ((position, part) for position in claim.positions)
            yield from ((meter, part) for meter in claim.meters)


@event("facts.kept")
class FactsKept(Event, frozen=True):
    """Facts that outlive the command that recorded them, and belong to those that restated them.

    Those at `positions` stay in place. The events directly before this one record parts of others
    again, and `copies` has the position at which each of those was first recorded.
    """

    bears_on = Bearing.NO_BILL

    positions: list[int] = []
    copies: list[int] = []

    @property
    def stream(self) -> str:
        return KEPT_FACTS


def restatement_stream(digest: str) -> str:
    return f"restatement/{digest}"


def claims_of(parts: Mapping[Subject, Iterable[Part]]) -> list[Claim]:
    """In an order that does not depend on that of a file's rows."""
    subjects: defaultdict[Part, list[Subject]] = defaultdict(list)
    for subject, own in parts.items():
        for part in own:
            subjects[part].append(subject)
    return [
        Claim(
            positions=sorted(subject for subject in subjects[part] if isinstance(subject, int)),
            meters=sorted(subject for subject in subjects[part] if isinstance(subject, str)),
            spans=list(part.spans),
            names=list(part.names),
            relied_on=part.relied_on,
        )
        for part in sorted(subjects)
    ]


def kept_origins(history: Iterable[Recorded[Event]]) -> dict[int, int]:
    """For the position of each fact that was kept, the one at which it was first recorded."""
    origins: dict[int, int] = {}
    for recorded in history:
        if isinstance(kept := recorded.event, FactsKept):
            for position in kept.positions:
                origins.setdefault(position, position)
            origins.update(enumerate(kept.copies, recorded.position - len(kept.copies)))
    return origins


def merged(spans: Iterable[Span]) -> tuple[Span, ...]:
    """In order, with those that overlap or adjoin made one."""
    joined: list[Span] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(joined[-1][1], end)
        else:
            joined.append((start, end))
    return tuple(joined)
