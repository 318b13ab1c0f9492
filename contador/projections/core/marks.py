"""The marks of the streams that grow for ever. Replay never uses them."""

from collections.abc import Iterator, Sequence
from typing import Any

import msgspec
import sqlalchemy as sa

from contador.adapters.database.base import Database
from contador.adapters.log.store import History, LogView
from contador.domain.core.events import Event, Recorded
from contador.domain.core.marks import MARK_EVERY, DatedEvent, Mark
from contador.domain.core.retractions import Retracted
from contador.projections.core.base import Projection, in_pages, insert, metadata, position_column

marks = sa.Table(
    "stream_marks",
    metadata,
    sa.Column("stream", sa.Text, primary_key=True),
    sa.Column("version", sa.Integer, primary_key=True, autoincrement=False),
    position_column(),
    sa.Column("reach", sa.BigInteger, nullable=False),
    sa.Column("mark", sa.LargeBinary, nullable=False),
    sqlite_with_rowid=False,
)

_decode = msgspec.msgpack.Decoder(Mark).decode
_first, _candidate = marks.alias("first_mark"), marks.alias("candidate")
_chosen = (
    sa.select(_candidate.c.version)
    .where(
        _candidate.c.stream == _first.c.stream,
        _candidate.c.reach < sa.bindparam("before"),
        _candidate.c.position <= sa.bindparam("up_to"),
    )
    .order_by(_candidate.c.version.desc())
    .limit(1)
    .offset(sa.bindparam("spare"))
    .scalar_subquery()
)
# A stream's first mark stands for the stream, so that its marks are searched once, from the end.
_QUERY = (
    sa.select(marks.c.stream, marks.c.mark)
    .select_from(_first)
    .join(marks, (marks.c.stream == _first.c.stream) & (marks.c.version == _chosen))
    .where(_first.c.stream.in_(sa.bindparam("streams")), _first.c.version == MARK_EVERY)
)


def _apply(connection: sa.Connection, page: Sequence[Recorded[Event]], log: LogView) -> None:
    due = list({r.event.stream: None for r in page if r.stream_version % MARK_EVERY == 0})
    earlier = _find(connection, log.position, due, 2**62, 0)
    starts = {name: earlier.get(name) or Mark() for name in due}
    histories = log.streams_from({name: mark.version + 1 for name, mark in starts.items()})
    rows = [row for name in due for row in _rows(log, name, starts[name], histories[name])]
    insert(connection, marks, rows)


def _rows(log: LogView, stream: str, mark: Mark, since: History) -> Iterator[dict[str, Any]]:
    if not mark.version and not isinstance(since[0].event, DatedEvent):
        return  # A retraction in a stream of another kind.
    for stop in range(MARK_EVERY, len(since) + 1, MARK_EVERY):
        last = since[stop - 1]
        moved = mark.moved_over(since[stop - MARK_EVERY : stop]) or Mark().moved_over(
            log.whole_streams([stream])[stream][: last.stream_version]
        )
        if moved is None:
            return
        mark = moved
        yield {
            "stream": stream,
            "version": mark.version,
            "position": last.position,
            "reach": mark.reach,
            "mark": msgspec.msgpack.encode(mark),
        }


PROJECTION = Projection(
    name="marks", version=1, tables=(marks,), events=(DatedEvent, Retracted), apply=_apply
)


def find_marks(
    database: Database, position: int, streams: Sequence[str], before: int, spare: int
) -> dict[str, Mark]:
    """Each stream's last mark before an instant, or `spare` marks earlier, up to a position.

    Any that is lacking only costs time.
    """
    with database.reading() as connection:
        built = sa.inspect(connection).has_table(marks.name)
        return _find(connection, position, streams, before, spare) if built else {}


def _find(
    connection: sa.Connection, position: int, streams: Sequence[str], before: int, spare: int
) -> dict[str, Mark]:
    asked = {"up_to": position, "before": before, "spare": spare}
    return {
        stream: _decode(mark)
        for some in in_pages(streams)
        for stream, mark in connection.execute(_QUERY, asked | {"streams": list(some)})
    }
