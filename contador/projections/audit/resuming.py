"""Builds a projection's rows after a position, in empty tables.

Most rows come from the log alone. A projection that builds on its earlier rows is listed here.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import sqlalchemy as sa

from contador.adapters.log.store import LogView
from contador.domain.core.events import Recorded
from contador.domain.core.marks import MARK_EVERY
from contador.domain.metering.readings import ReadingsEvent
from contador.projections.core import marks
from contador.projections.core.base import Projection, in_pages, insert
from contador.projections.grid import network
from contador.projections.ledger import projection as ledger
from contador.projections.metering import usage

_Page = Sequence[Recorded[Any]]


def resumed(projection: Projection, stored: sa.Connection, after: int) -> Projection:
    """The same projection, able to go on from a position. It only reads the `stored` tables."""
    resuming = _Resuming(stored, after)
    own = {
        "ledger": resuming.ledger,
        "marks": resuming.marks,
        "network": resuming.network,
        "usage": resuming.usage,
    }
    return replace(projection, apply=own.get(projection.name, projection.apply))


class _Resuming:
    def __init__(self, stored: sa.Connection, after: int) -> None:
        self._stored, self._after = stored, after
        self._begun: set[str] = set()

    def ledger(self, connection: sa.Connection, page: _Page, log: LogView) -> None:
        ledger.project(connection, page, log, earlier=self._stored)

    def marks(self, connection: sa.Connection, page: _Page, log: LogView) -> None:
        """Without the mark before, it would read each stream from its start."""
        table, wanted = marks.marks, defaultdict[int, list[str]](list)
        for recorded in self._first_of_each(
            [r for r in page if r.stream_version % MARK_EVERY == 0]
        ):
            wanted[recorded.stream_version - MARK_EVERY].append(recorded.event.stream)
        for version, streams in wanted.items():
            query = table.select().where(
                table.c.stream.in_(streams),
                table.c.version.in_([MARK_EVERY, version]),
                table.c.position <= self._after,
            )
            self._lend(connection, table, query)
        marks.PROJECTION.apply(connection, page, log)

    def network(self, connection: sa.Connection, page: _Page, log: LogView) -> None:
        """An event about a meter bears on the transformers that it was linked to before."""
        names = {recorded.event.stream.partition("/")[2] for recorded in page}
        # A stream of readings has a month after its meter.
        meters = (names | {name.rpartition("/")[0] for name in names}) - self._begun
        self._begun |= meters
        table = network.links
        for some in in_pages(sorted(meters)):
            query = table.select().where(table.c.meter.in_(some), table.c.position <= self._after)
            self._lend(connection, table, query)
        network.PROJECTION.apply(connection, page, log)

    def usage(self, connection: sa.Connection, page: _Page, log: LogView) -> None:
        """A meter's month is added up from its first event."""
        under_way = [
            recorded.event.stream
            for recorded in self._first_of_each(page)
            if recorded.stream_version > 1
            and recorded.event.stream.startswith(ReadingsEvent.stream_prefix)
        ]
        earlier = LogView(log.log, self._after).whole_streams(under_way).values()
        usage.PROJECTION.apply(connection, [*chain(*earlier), *page], log)

    def _lend(self, connection: sa.Connection, table: sa.Table, query: sa.Select[Any]) -> None:
        insert(connection, table, [row._asdict() for row in self._stored.execute(query)])

    def _first_of_each(self, page: _Page) -> list[Recorded[Any]]:
        """The first event of each stream that no earlier call has met."""
        firsts = []
        for recorded in page:
            if recorded.event.stream not in self._begun:
                self._begun.add(recorded.event.stream)
                firsts.append(recorded)
        return firsts
