"""The latest snapshot of each long stream of readings. Replay never uses them."""

from collections.abc import Sequence
from contextlib import suppress
from typing import cast

import msgspec
import sqlalchemy as sa

from contador.adapters.database.base import Database
from contador.adapters.log.store import LogView
from contador.domain.core.events import Event, Recorded
from contador.domain.core.retractions import Retracted, in_force
from contador.domain.metering.readings import ReadingsEvent
from contador.domain.metering.snapshots import (
    ReadingsSnapshot,
    SnapshotSource,
    is_snapshot_due,
    take_snapshots,
)
from contador.projections.core.base import Projection, in_pages, insert, metadata, position_column

snapshots = sa.Table(
    "reading_folds",
    metadata,
    sa.Column("stream", sa.Text, primary_key=True),
    position_column(),
    sa.Column("fold", sa.LargeBinary, nullable=False),
)

_decode = msgspec.msgpack.Decoder(ReadingsSnapshot).decode
_QUERY = sa.select(snapshots.c.stream, snapshots.c.fold).where(
    snapshots.c.position <= sa.bindparam("up_to"), snapshots.c.stream.in_(sa.bindparam("streams"))
)


def _apply(connection: sa.Connection, page: Sequence[Recorded[Event]], log: LogView) -> None:
    due = {
        recorded.event.stream: recorded
        for recorded in page
        if is_snapshot_due(recorded)
        and recorded.event.stream.startswith(ReadingsEvent.stream_prefix)
    }
    if not due:
        return
    earlier = _latest(connection, log.position, list(due))
    histories = log.streams_from(
        {name: earlier[name].version + 1 if name in earlier else 1 for name in due}
    )
    sources = {}
    for name, last in due.items():
        base, since = earlier.get(name), histories[name]
        if base and Retracted in [type(recorded.event) for recorded in since]:
            base, since = None, log.whole_streams([name])[name]
        if since := in_force([r for r in since if r.position <= last.position]):
            sources[name] = SnapshotSource(base, cast(list[Recorded[ReadingsEvent]], since), last)
    rows = [
        {"stream": name, "position": due[name].position, "fold": msgspec.msgpack.encode(snapshot)}
        for name, snapshot in zip(sources, take_snapshots(list(sources.values())), strict=True)
    ]
    for some in in_pages(list(due)):
        connection.execute(snapshots.delete().where(snapshots.c.stream.in_(some)))
    insert(connection, snapshots, rows)


PROJECTION = Projection(
    name="folds", version=2, tables=(snapshots,), events=(ReadingsEvent, Retracted), apply=_apply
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
    latest = {}
    for some in in_pages(streams):
        for stream, fold in connection.execute(_QUERY, {"up_to": position, "streams": some}):
            # Until it is rebuilt, the table may hold those of another version of Contador.
            with suppress(msgspec.DecodeError):
                latest[stream] = _decode(fold)
    return latest
