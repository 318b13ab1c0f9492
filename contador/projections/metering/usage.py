"""Meters and their totals. There is a row for each stream of readings: a month of a meter."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple, cast

import sqlalchemy as sa

from contador.adapters.database.base import Database
from contador.adapters.log.curves import CurveRequest, stored_curves
from contador.adapters.log.store import LogView
from contador.domain.core.events import Recorded
from contador.domain.core.periods import instant
from contador.domain.core.retractions import Retracted, in_force
from contador.domain.metering.blocks import unpack
from contador.domain.metering.curves import EXPORT_KWH, KVARH, KWH, MISSING, Curve, from_millionths
from contador.domain.metering.meters import MeterRegistered
from contador.domain.metering.readings import ReadingsCorrected, ReadingsEvent, reading_stream
from contador.projections.core.base import Projection, in_pages, insert, metadata, position_column
from contador.projections.core.runner import progress

_CHANNELS = (KWH, KVARH, EXPORT_KWH)

meters = sa.Table("meters", metadata, sa.Column("id", sa.Text, primary_key=True), position_column())
# What a stream has added to its meter's totals, in millionths, up to the event with this position
# and hash. A correction may take some away. All of its intervals lie between `start` and `end`.
usage = sa.Table(
    "usage",
    metadata,
    sa.Column("meter", sa.Text, primary_key=True),
    sa.Column("month", sa.Text, primary_key=True),
    position_column(),
    sa.Column("hash", sa.LargeBinary, nullable=False),
    sa.Column("start", sa.BigInteger),
    sa.Column("end", sa.BigInteger),
    sa.Column("intervals", sa.BigInteger, nullable=False),
    *(sa.Column(name, sa.BigInteger) for name in _CHANNELS),
)

# This is run for every event of readings, so it is written out. A null leaves the other value.
_ADD = """
    INSERT INTO usage VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT (meter, month) DO UPDATE SET
    position = excluded.position,
    hash = excluded.hash,
    start = CASE WHEN usage.start <= excluded.start THEN usage.start ELSE excluded.start END,
    "end" = CASE WHEN usage."end" >= excluded."end" THEN usage."end" ELSE excluded."end" END,
""" + ",".join(
    f"{name} = coalesce(usage.{name} + excluded.{name}, usage.{name}, excluded.{name})"
    for name in ("intervals", *_CHANNELS)
)
_later_month = sa.case((usage.c.position > sa.bindparam("up_to"), usage.c.month)).label("later")
_TOTALS = (
    sa.select(
        meters.c.id,
        _later_month,
        sa.func.min(usage.c.start),
        sa.func.max(usage.c.end),
        *(sa.func.sum(usage.c[name]) for name in ("intervals", *_CHANNELS)),
    )
    .outerjoin(usage, usage.c.meter == meters.c.id)
    .where(meters.c.position <= sa.bindparam("up_to"), meters.c.id.in_(sa.bindparam("ids")))
    .group_by(meters.c.id, sa.literal_column("later"))
)
_BUILT_SHAPE = sa.select(progress.c.shape).where(progress.c.name == "usage")
_EXTENTS = sa.select(usage.c.meter, usage.c.hash, usage.c.start, usage.c.end).where(
    usage.c.month == sa.bindparam("month"), usage.c.meter.in_(sa.bindparam("meters"))
)

# The columns of `usage` from `start` on.
_Totals = tuple[Any, ...]


class Usage(NamedTuple):
    """Energy as stored. `start` and `end` are None if there are no intervals."""

    intervals: int = 0
    start: datetime | None = None
    end: datetime | None = None
    kwh: Decimal | None = Decimal(0)
    kvarh: Decimal | None = None
    export_kwh: Decimal | None = None

    @classmethod
    def of(cls, curve: Curve) -> "Usage":
        if not len(curve):
            return cls()
        ends = instant(curve.start[0]), instant(curve.end[-1])
        return cls(len(curve), *ends, *(curve.total(name) for name in _CHANNELS))


def _apply(connection: sa.Connection, page: Sequence[Recorded[Any]], log: LogView) -> None:
    registered, rows, retracted = [], [], set()
    for recorded in page:
        fact = recorded.event
        if isinstance(fact, ReadingsEvent):
            place = fact.meter, fact.month, recorded.position, recorded.hash
            rows.append(place + _added_by(recorded, log))
        elif isinstance(fact, MeterRegistered):
            registered.append({"id": fact.meter, "position": recorded.position})
        elif fact.stream.startswith(ReadingsEvent.stream_prefix):
            retracted.add(fact.stream)
    insert(connection, meters, registered)
    _add(connection, rows)
    if retracted:
        _count_again(connection, log, sorted(retracted))


def _add(connection: sa.Connection, rows: list[tuple[Any, ...]]) -> None:
    if rows:
        is_sqlite = connection.dialect.name == "sqlite"
        connection.exec_driver_sql(_ADD if is_sqlite else _ADD.replace("?", "%s"), rows)


def _count_again(connection: sa.Connection, log: LogView, streams: Sequence[str]) -> None:
    rows = []
    for history in log.whole_streams(streams).values():
        first, last = cast(ReadingsEvent, history[0].event), history[-1]
        totals = _summed(_added_by(recorded, log) for recorded in in_force(history))
        rows.append((first.meter, first.month, last.position, last.hash, *totals))
    own = (usage.c.meter == sa.bindparam("of")) & (usage.c.month == sa.bindparam("during"))
    connection.execute(usage.delete().where(own), [{"of": r[0], "during": r[1]} for r in rows])
    _add(connection, rows)


def _added_by(recorded: Recorded[Any], log: LogView) -> _Totals:
    fact = recorded.event
    block = fact.block
    if not isinstance(fact, ReadingsCorrected):
        others = (None, None) if len(block.columns) == 1 else map(block.total, _CHANNELS[1:])
        return block.start, block.end, block.intervals, block.total(KWH), *others
    new = unpack(block)
    old = _replaced(LogView(log.log, recorded.position - 1), fact.meter, new)
    energies = (_difference(new, old, name) for name in _CHANNELS)
    return block.start, block.end, len(new) - len(old), *energies


def _summed(parts: Iterable[_Totals]) -> _Totals:
    nothing = None, None, 0, *[None] * len(_CHANNELS)
    starts, ends, *amounts = (
        [value for value in column if value is not None]
        for column in zip(nothing, *parts, strict=True)
    )
    sums = (int(sum(column)) if column else None for column in amounts)
    return min(starts, default=None), max(ends, default=None), *sums


def _replaced(before: LogView, meter: str, new: Curve) -> Curve:
    start, end = int(new.start[0]), int(new.end[-1])
    [(old, _)] = stored_curves(before, [CurveRequest(meter, start, end)])
    if len(old) and (old.start[0] < start or old.end[-1] > end):
        # A long interval may have been replaced already, by the same correction's other months.
        whole = CurveRequest(meter, min(start, int(old.start[0])), max(end, int(old.end[-1])))
        [(old, _)] = stored_curves(before, [whole])
    return old[old.overlaps(new)]


def _difference(new: Curve, old: Curve, name: str) -> int | None:
    def total(curve: Curve) -> int:
        values = curve.channels.get(name)
        return 0 if values is None else int(values.sum(where=values != MISSING))

    return total(new) - total(old) if name in new.channels or name in old.channels else None


PROJECTION = Projection(
    name="usage",
    version=2,
    tables=(meters, usage),
    events=(MeterRegistered, ReadingsEvent, Retracted),
    apply=_apply,
)


def known_meters(connection: sa.Connection, position: int, ids: Sequence[str]) -> dict[str, int]:
    """The position at which each was registered."""
    known = sa.select(meters).where(meters.c.position <= position)
    return {
        row.id: row.position
        for some in in_pages(ids)
        for row in connection.execute(known.where(meters.c.id.in_(some)))
    }


def total_usage(
    connection: sa.Connection, position: int, ids: Sequence[str], log: LogView
) -> dict[str, Usage]:
    """All that each known meter has recorded. A month that has changed since is read from `log`."""
    parts: defaultdict[str, list[_Totals]] = defaultdict(list)
    changed = {}
    for some in in_pages(ids):
        for meter, month, *totals in connection.execute(_TOTALS, {"up_to": position, "ids": some}):
            if month is None:
                parts[meter].append(tuple(totals))
            else:
                changed[reading_stream(meter, month)] = meter
    for streams in in_pages(list(changed)):
        for stream, history in log.streams(streams).items():
            parts[changed[stream]] += [_added_by(recorded, log) for recorded in history]
    return {meter: _usage(*_summed(own)) for meter, own in parts.items()}


def _usage(start: int, end: int, intervals: int, *sums: int | None) -> Usage:
    energies = (None if total is None else from_millionths(total) for total in sums)
    return Usage(intervals, instant(start), instant(end), *energies) if intervals else Usage()


def extents(
    database: Database, month: str, ids: Sequence[str]
) -> dict[str, tuple[bytes, int, int]]:
    """By meter, the hash of a month's last event, and the start and end of all that it holds.

    It may be behind the log, and is empty until this version of Contador has built the table.
    """
    with database.reading() as connection:
        if not sa.inspect(connection).has_table(progress.name):
            return {}
        if connection.scalar(_BUILT_SHAPE) != PROJECTION.shape:
            return {}
        return {
            meter: (digest, start or 0, end or 0)
            for some in in_pages(ids)
            for meter, digest, start, end in connection.execute(
                _EXTENTS, {"month": month, "meters": some}
            ).all()
        }
