"""The latest snapshot of each long stream of readings. Replay never uses them."""

from collections.abc import Sequence

import msgspec
import sqlalchemy as sa

from contador.adapters.database.base import Database
from contador.adapters.log.store import LogView
from contador.domain.core.events import Event, Recorded
from contador.domain.core.retractions import Retracted, in_force
from contador.domain.metering.readings import ReadingsEvent
from contador.domain.metering.snapshots import SNAPSHOT_EVERY, ReadingsSnapshot, take_snapshot
from contador.projections.core.base import Projection, in_pages, insert, metadata, position_column

snapshots = sa.Table(
    "reading_folds",
    metadata,
    sa.Column("stream", sa.Text, primary_key=True),
    position_column(),
    sa.Column("fold", sa.LargeBinary, nullable=False),
)

_decode = msgspec.msgpack.Decoder(ReadingsSnapshot).decode


def _apply(connection: sa.Connection, page: Sequence[Recorded[Event]], log: LogView) -> None:
    due = {
        recorded.event.stream: recorded
        for recorded in page
        if recorded.stream_version % SNAPSHOT_EVERY == 0
        and recorded.event.stream.startswith("readings/")
    }
    if not due:
        return
    earlier = _latest(connection, log.position, list(due))
    histories = log.streams_from(
        {name: earlier[name].version + 1 if name in earlier else 1 for name in due}
    )
    rows = []
    for name, last in due.items():
        base, since = earlier.get(name), histories[name]
        if base and any(isinstance(recorded.event, Retracted) for recorded in since):
            base, since = None, log.whole_streams([name])[name]
        since = in_force([recorded for recorded in since if recorded.position <= last.position])
        if snapshot := take_snapshot(base, since, last):
            rows.append(
                {
                    "stream": name,
                    "position": last.position,
                    "fold": msgspec.msgpack.encode(snapshot),
                }
            )
    for some in in_pages(list(due)):
        connection.execute(snapshots.delete().where(snapshots.c.stream.in_(some)))
    insert(connection, snapshots, rows)


PROJECTION = Projection(
    name="folds", version=1, tables=(snapshots,), events=(ReadingsEvent, Retracted), apply=_apply
)


def find_snapshots(
    database: Database, position: int, streams: Sequence[str]
) -> dict[str, ReadingsSnapshot]:
    """Those that reach no further than a position. Any that is lacking only costs time."""
    with database.reading() as connection:
        built = sa.inspect(connection).has_table(snapshots.name)
        return _latest(connection, position, streams) if built else {}


def _latest(
    connection: sa.Connection, position: int, streams: Sequence[str]
) -> dict[str, ReadingsSnapshot]:
    known = sa.select(snapshots).where(snapshots.c.position <= position)
    return {
        row.stream: _decode(row.fold)
        for some in in_pages(streams)
        for row in connection.execute(known.where(snapshots.c.stream.in_(some)))
    }
