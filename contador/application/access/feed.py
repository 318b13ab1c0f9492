"""Picks events from the log: for the feed, a history, a subscription or a webhook."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from fnmatch import fnmatchcase
from itertools import islice

from contador.adapters.log import envelope
from contador.adapters.log.store import History, LogView
from contador.application.core.services import ReadView
from contador.domain.core.errors import Invalid
from contador.domain.core.events import EVENT_TYPES, Event, Recorded
from contador.domain.core.messages import suggest
from contador.projections.access import SUBJECTS, positions_about
from contador.projections.core.base import Window
from contador.projections.core.runner import Projector

# Positions to a read. It is more than any page, so that an unfiltered page takes one read.
_POSITIONS_AT_ONCE = 1000


@dataclass(frozen=True, slots=True, kw_only=True)
class EventSelection:
    """An event must pass every test that is given. `names` may have wildcards, as in alarm.*"""

    names: Sequence[str] | None = None
    stream: str | None = None
    about: str | None = None
    actor: str | None = None
    key: str | None = None
    start: datetime | None = None
    until: datetime | None = None


def matching(patterns: Sequence[str], also: Sequence[str] = ()) -> list[str]:
    """The names that patterns stand for. One that matches nothing is taken for a mistake."""
    known = sorted([*EVENT_TYPES, *also])
    for pattern in patterns:
        if not any(fnmatchcase(name, pattern) for name in known):
            hint = suggest(pattern, known)
            raise Invalid("access.no_event_named", name=pattern, hint=hint, field="names")
    return [name for name in known if any(fnmatchcase(name, pattern) for pattern in patterns)]


def select_events(view: ReadView, wanted: EventSelection, window: Window) -> History:
    """The events that pass a filter, oldest first, whichever end of the window they come from."""
    names = None if wanted.names is None else matching(wanted.names)
    if names == []:
        return []
    after, before = window.after or 0, view.position + 1
    if window.before is not None:
        before = min(before, window.before)
    if wanted.start:
        after = max(after, _last_before(view.log, wanted.start))
    if wanted.until:
        before = min(before, _last_before(view.log, wanted.until) + 1)
    window = window._replace(after=after, before=before)

    def passes(recorded: Recorded[Event]) -> bool:
        return (
            (names is None or recorded.event.name in names)
            and wanted.stream in (None, recorded.event.stream)
            and wanted.actor in (None, recorded.actor)
            and wanted.key in (None, recorded.key)
        )

    step = -1 if window.backward else 1
    candidates: Iterator[Recorded[Event]]
    if wanted.about is not None:
        candidates = _about(view, wanted.about, window)
    elif wanted.stream is not None:
        history = view.log.stream(wanted.stream)[::step]
        candidates = (recorded for recorded in history if after < recorded.position < before)
    else:
        candidates = _scan(view.log, names, wanted.key or wanted.actor or "", window)
    return list(islice(filter(passes, candidates), window.limit))[::step]


def _last_before(log: LogView, moment: datetime) -> int:
    return log.log.view(moment - timedelta(microseconds=1)).position


def _scan(
    log: LogView, names: Sequence[str] | None, text: str, window: Window
) -> Iterator[Recorded[Event]]:
    """Only an event whose bytes hold `text` is decoded, which is what takes the time."""
    topics = [topic for name in names or () for topic in envelope.topics(EVENT_TYPES[name])]
    step, needle = -1 if window.backward else 1, text.encode()
    size = _POSITIONS_AT_ONCE if topics or text else window.limit
    positions = range(window.after + 1, window.before)[::step]
    for offset in range(0, len(positions), size):
        stretch = positions[offset : offset + size][::step]
        first, last = stretch[0], stretch[-1]
        for stored in log.log.recorder.select_notifications(first, size, last, topics)[::step]:
            if needle in stored.state:
                yield envelope.decode(stored)


def _about(view: ReadView, subject: str, window: Window) -> Iterator[Recorded[Event]]:
    Projector(view.services.database, view.services.log, [SUBJECTS]).catch_up(view.log)
    while positions := view.ask(positions_about, subject, window):
        yield from list(view.log.at(positions).values())[:: -1 if window.backward else 1]
        if window.backward:
            window = window._replace(limit=_POSITIONS_AT_ONCE, before=positions[0])
        else:
            window = window._replace(limit=_POSITIONS_AT_ONCE, after=positions[-1])
