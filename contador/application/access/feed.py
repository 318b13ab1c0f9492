"""Picks events from the log: for the feed, a history, a subscription or a webhook."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from fnmatch import fnmatchcase
from itertools import islice

from contador.adapters.log import envelope
from contador.adapters.log.store import History, LogView
from contador.application.core.services import ReadView
from contador.domain.core.errors import Invalid, suggest
from contador.domain.core.events import EVENT_TYPES, Event, Recorded
from contador.projections.access import SUBJECTS, positions_about
from contador.projections.core.base import Window
from contador.projections.core.runner import Projector

# Positions to a read. It is more than any page, so that an unfiltered page takes one read.
_STRETCH = 1000


@dataclass(frozen=True, slots=True, kw_only=True)
class Filter:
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
    for each in patterns:
        if not any(fnmatchcase(name, each) for name in known):
            raise Invalid(f'No event is named "{each}". {suggest(each, known)}', field="names")
    return [name for name in known if any(fnmatchcase(name, each) for each in patterns)]


def select_events(at: ReadView, wanted: Filter, window: Window) -> History:
    """Oldest first, whichever end of the window they are taken from."""
    names = None if wanted.names is None else matching(wanted.names)
    if names == []:
        return []
    after, before = window.after or 0, at.position + 1
    if window.before is not None:
        before = min(before, window.before)
    if wanted.start:
        after = max(after, _last_before(at.log, wanted.start))
    if wanted.until:
        before = min(before, _last_before(at.log, wanted.until) + 1)
    window = window._replace(after=after, before=before)

    def passes(each: Recorded[Event]) -> bool:
        return (
            (names is None or each.event.name in names)
            and wanted.stream in (None, each.event.stream)
            and wanted.actor in (None, each.actor)
            and wanted.key in (None, each.key)
        )

    step = -1 if window.backward else 1
    candidates: Iterator[Recorded[Event]]
    if wanted.about is not None:
        candidates = _about(at, wanted.about, window)
    elif wanted.stream is not None:
        history = at.log.stream(wanted.stream)[::step]
        candidates = (each for each in history if after < each.position < before)
    else:
        candidates = _scan(at.log, names, wanted.key or wanted.actor or "", window)
    return list(islice(filter(passes, candidates), window.limit))[::step]


def _last_before(log: LogView, moment: datetime) -> int:
    return log.log.view(moment - timedelta(microseconds=1)).position


def _scan(
    log: LogView, names: Sequence[str] | None, text: str, window: Window
) -> Iterator[Recorded[Event]]:
    """Only an event whose bytes hold `text` is decoded, which is what takes the time."""
    topics = [topic for name in names or () for topic in envelope.topics(EVENT_TYPES[name])]
    step, needle = -1 if window.backward else 1, text.encode()
    size = _STRETCH if topics or text else window.limit
    positions = range(window.after + 1, window.before)[::step]
    for offset in range(0, len(positions), size):
        some = positions[offset : offset + size][::step]
        first, last = some[0], some[-1]
        for stored in log.log.recorder.select_notifications(first, size, last, topics)[::step]:
            if needle in stored.state:
                yield envelope.decode(stored)


def _about(at: ReadView, subject: str, window: Window) -> Iterator[Recorded[Event]]:
    Projector(at.services.database, at.services.log, [SUBJECTS]).catch_up(at.log)
    while positions := at.ask(positions_about, subject, window):
        yield from list(at.log.at(positions).values())[:: -1 if window.backward else 1]
        if window.backward:
            window = window._replace(limit=_STRETCH, before=positions[0])
        else:
            window = window._replace(limit=_STRETCH, after=positions[-1])
