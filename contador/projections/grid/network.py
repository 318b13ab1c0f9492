"""Which meters have ever been linked to each transformer, and when anything last befell them.

The links' dates are read from the log.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import sqlalchemy as sa

from contador.adapters.log.store import LogView
from contador.domain.core.events import Event, Recorded
from contador.domain.core.retractions import Retracted
from contador.domain.grid.network import LinkMade, LinkRemoved, TransformerDescribed
from contador.domain.metering.meters import MeterEvent
from contador.domain.metering.readings import ReadingsEvent
from contador.domain.metering.registers.events import RegistersEvent
from contador.domain.metering.validation.events import ReviewEvent
from contador.projections.core.base import Projection, in_pages, insert, metadata, position_column

links = sa.Table(
    "network_links",
    metadata,
    position_column(primary_key=True),
    sa.Column("transformer", sa.Text, nullable=False, index=True),
    sa.Column("meter", sa.Text, nullable=False, index=True),
)
# The last event in a month's streams of the meters' readings or, with no month, in any other.
changes = sa.Table(
    "network_changes",
    metadata,
    sa.Column("transformer", sa.Text, primary_key=True),
    sa.Column("month", sa.Text, primary_key=True),
    position_column(),
    sqlite_with_rowid=False,
)

_ANY_LINK = sa.select(links.c.position).limit(1)
_LINKS_OF_METERS = sa.select(links.c.meter, links.c.transformer, links.c.position).where(
    links.c.meter.in_(sa.bindparam("meters"))
)
_NOTE_CHANGE = sa.text(
    "INSERT INTO network_changes VALUES (:transformer, :month, :position) "
    "ON CONFLICT (transformer, month) DO UPDATE SET position = excluded.position"
)
_CHANGES = sa.select(changes).where(
    changes.c.transformer.in_(sa.bindparam("names")), changes.c.position > sa.bindparam("after")
)
_ABOUT_METERS = ("link", "meter", "registers", "reviews")


def _apply(connection: sa.Connection, page: Sequence[Recorded[Any]], log: LogView) -> None:
    rows = [
        {"position": recorded.position, "transformer": link.transformer, "meter": link.meter}
        for recorded in page
        if isinstance(recorded.event, LinkMade) and (link := recorded.event.link)
    ]
    insert(connection, links, rows)
    latest = {
        (recorded.event.transformer, ""): recorded.position
        for recorded in page
        if isinstance(recorded.event, TransformerDescribed)
    }
    if connection.scalar(_ANY_LINK):
        for key, position in _changes_to_meters(connection, page):
            latest[key] = max(position, latest.get(key, 0))
    if latest:
        noted = [
            {"transformer": transformer, "month": month, "position": position}
            for (transformer, month), position in latest.items()
        ]
        connection.execute(_NOTE_CHANGE, noted)


def _changes_to_meters(
    connection: sa.Connection, page: Sequence[Recorded[Any]]
) -> Iterator[tuple[tuple[str, str], int]]:
    """Only events since a link count, so that the rows are the same however the log is paged."""
    by_meter: dict[str, dict[str, int]] = {}
    for recorded in page:
        if subject := _subject(recorded.event):
            by_meter.setdefault(subject[0], {})[subject[1]] = recorded.position
    for some in in_pages(list(by_meter)):
        for meter, name, linked in connection.execute(_LINKS_OF_METERS, {"meters": some}).all():
            for month, position in by_meter[meter].items():
                if position >= linked:
                    yield (name, month), position


def _subject(fact: Event) -> tuple[str, str] | None:
    """Its meter, and its month if it is in a stream of readings."""
    if isinstance(fact, ReadingsEvent):
        return fact.meter, fact.month
    kind, _, name = fact.stream.partition("/")
    if kind == "readings":
        meter, _, month = name.rpartition("/")
        return meter, month
    return (name, "") if kind in _ABOUT_METERS else None


PROJECTION = Projection(
    name="network",
    version=2,
    tables=(links, changes),
    events=(
        *(TransformerDescribed, LinkMade, LinkRemoved),
        *(MeterEvent, ReadingsEvent, RegistersEvent, ReviewEvent, Retracted),
    ),
    apply=_apply,
)


def changes_after(
    connection: sa.Connection, position: int, since: Mapping[str, int]
) -> dict[str, list[str]]:
    """The transformers that have changed since their own positions, even after `position`.

    Each has the months in which its meters' streams of readings have grown.
    """
    grown: dict[str, list[str]] = {}
    for some in in_pages(list(since)):
        asked = {"names": some, "after": min(since[name] for name in some)}
        for name, month, changed in connection.execute(_CHANGES, asked):
            if changed > since[name]:
                grown.setdefault(name, []).extend([month] if month else [])
    return grown


def meters_ever_linked(
    connection: sa.Connection, position: int, transformers: Sequence[str]
) -> dict[str, set[str]]:
    known = sa.select(links.c.transformer, links.c.meter).where(links.c.position <= position)
    meters: dict[str, set[str]] = {name: set() for name in transformers}
    for page in in_pages(transformers):
        for transformer, meter in connection.execute(known.where(links.c.transformer.in_(page))):
            meters[transformer].add(meter)
    return meters
