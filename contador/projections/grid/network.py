"""Which meters have ever been linked to each transformer. Their dates are read from the log."""

from collections.abc import Sequence

import sqlalchemy as sa

from contador.adapters.log.store import LogView
from contador.domain.core.events import Recorded
from contador.domain.grid.network import LinkMade
from contador.projections.core.base import Projection, in_pages, insert, metadata, position_column

links = sa.Table(
    "network_links",
    metadata,
    position_column(primary_key=True),
    sa.Column("transformer", sa.Text, nullable=False, index=True),
    sa.Column("meter", sa.Text, nullable=False),
)


def _apply(connection: sa.Connection, page: Sequence[Recorded[LinkMade]], log: LogView) -> None:
    rows = [
        {
            "position": recorded.position,
            "transformer": recorded.event.link.transformer,
            "meter": recorded.event.link.meter,
        }
        for recorded in page
    ]
    insert(connection, links, rows)


PROJECTION = Projection(
    name="network", version=1, tables=(links,), events=(LinkMade,), apply=_apply
)


def meters_ever_linked(
    connection: sa.Connection, position: int, transformers: Sequence[str]
) -> dict[str, set[str]]:
    known = sa.select(links.c.transformer, links.c.meter).where(links.c.position <= position)
    meters: dict[str, set[str]] = {name: set() for name in transformers}
    for page in in_pages(transformers):
        for transformer, meter in connection.execute(known.where(links.c.transformer.in_(page))):
            meters[transformer].add(meter)
    return meters
