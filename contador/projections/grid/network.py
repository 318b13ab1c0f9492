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
            "position": each.position,
            "transformer": each.event.link.transformer,
            "meter": each.event.link.meter,
        }
        for each in page
    ]
    insert(connection, links, rows)


PROJECTION = Projection(
    name="network", version=1, tables=(links,), events=(LinkMade,), apply=_apply
)


def meters_ever_linked(
    connection: sa.Connection, position: int, transformers: Sequence[str]
) -> dict[str, set[str]]:
    known = sa.select(links.c.transformer, links.c.meter).where(links.c.position <= position)
    found: dict[str, set[str]] = {each: set() for each in transformers}
    for some in in_pages(transformers):
        for transformer, meter in connection.execute(known.where(links.c.transformer.in_(some))):
            found[transformer].add(meter)
    return found
