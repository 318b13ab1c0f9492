"""Meters and their totals. There is a row for each block of readings, never for each reading."""

from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple

import sqlalchemy as sa

from contador.adapters.log.curves import CurveRequest, stored_curves
from contador.adapters.log.store import LogView
from contador.domain.core.events import Recorded
from contador.domain.core.periods import instant
from contador.domain.core.retractions import Retracted
from contador.domain.metering.blocks import unpack
from contador.domain.metering.curves import EXPORT_KWH, KVARH, KWH, MISSING, Curve, from_millionths
from contador.domain.metering.meters import MeterRegistered
from contador.domain.metering.readings import ReadingsCorrected, ReadingsEvent
from contador.projections.core.base import Projection, in_pages, insert, metadata, position_column

_CHANNELS = (KWH, KVARH, EXPORT_KWH)

meters = sa.Table("meters", metadata, sa.Column("id", sa.Text, primary_key=True), position_column())
# What each block added to its meter's totals, in millionths. A correction may take some away.
usage = sa.Table(
    "usage",
    metadata,
    position_column(primary_key=True),
    sa.Column("meter", sa.Text, nullable=False, index=True),
    sa.Column("start", sa.BigInteger, nullable=False),
    sa.Column("end", sa.BigInteger, nullable=False),
    sa.Column("intervals", sa.BigInteger, nullable=False),
    *(sa.Column(name, sa.BigInteger) for name in _CHANNELS),
    sa.Column("retracted_at", sa.BigInteger),
)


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
    registered, added, retracted = [], [], []
    for recorded in page:
        fact = recorded.event
        if isinstance(fact, MeterRegistered):
            registered.append({"id": fact.meter, "position": recorded.position})
            continue
        if isinstance(fact, Retracted):
            retracted += [{"block": block, "at": recorded.position} for block in fact.positions]
            continue
        new, old = unpack(fact.block), Curve.empty()
        if isinstance(fact, ReadingsCorrected):
            old = _replaced(LogView(log.log, recorded.position - 1), fact.meter, new)
        added.append(
            {
                "position": recorded.position,
                "meter": fact.meter,
                "start": fact.block.start,
                "end": fact.block.end,
                "intervals": len(new) - len(old),
                **{name: _difference(new, old, name) for name in _CHANNELS},
            }
        )
    insert(connection, meters, registered)
    insert(connection, usage, added)
    if retracted:
        blocks = usage.update().where(usage.c.position == sa.bindparam("block"))
        connection.execute(blocks.values(retracted_at=sa.bindparam("at")), retracted)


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
    version=1,
    tables=(meters, usage),
    events=(MeterRegistered, ReadingsEvent, Retracted),
    apply=_apply,
)


def total_usage(connection: sa.Connection, position: int, ids: Sequence[str]) -> dict[str, Usage]:
    """All that each known meter has recorded."""
    blocks = (usage.c.meter == meters.c.id) & (usage.c.position <= position)
    blocks &= usage.c.retracted_at.is_(None) | (usage.c.retracted_at > position)
    query = (
        sa.select(
            meters.c.id,
            sa.func.sum(usage.c.intervals),
            sa.func.min(usage.c.start),
            sa.func.max(usage.c.end),
            *(sa.func.sum(usage.c[name]) for name in _CHANNELS),
        )
        .outerjoin(usage, blocks)
        .where(meters.c.position <= position)
        .group_by(meters.c.id)
    )
    totals = {}
    for some in in_pages(ids):
        for meter, count, start, end, *sums in connection.execute(
            query.where(meters.c.id.in_(some))
        ):
            energies = (None if total is None else from_millionths(total) for total in sums)
            totals[meter] = (
                Usage(count, instant(start), instant(end), *energies) if count else Usage()
            )
    return totals
