"""The queue of reviews: an index, since what each one says is read from its meter's stream."""

from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from contador.adapters.log.store import LogView
from contador.domain.core.events import Recorded
from contador.domain.metering.validation.events import (
    ReadingCheck,
    ReviewEvent,
    ReviewRaised,
    ReviewResolved,
)
from contador.projections.core.base import Projection, Window, insert, metadata, position_column

reviews = sa.Table(
    "reviews",
    metadata,
    position_column(primary_key=True),
    sa.Column("id", sa.Text, nullable=False, unique=True),
    sa.Column("meter", sa.Text, nullable=False, index=True),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("resolved_position", sa.BigInteger, index=True),
)


def _apply(connection: sa.Connection, page: Sequence[Recorded[Any]], log: LogView) -> None:
    raised = [
        {
            "position": recorded.position,
            "id": fact.review,
            "meter": fact.meter,
            "kind": fact.suspect.check.value,
        }
        for recorded in page
        if isinstance(fact := recorded.event, ReviewRaised)
    ]
    insert(connection, reviews, raised)
    for recorded in page:
        if isinstance(recorded.event, ReviewResolved):
            waiting = (reviews.c.id == recorded.event.review) & reviews.c.resolved_position.is_(
                None
            )
            connection.execute(
                reviews.update().where(waiting).values(resolved_position=recorded.position)
            )


PROJECTION = Projection(
    name="reviews", version=1, tables=(reviews,), events=(ReviewEvent,), apply=_apply
)


def list_reviews(
    connection: sa.Connection,
    position: int,
    window: Window,
    *,
    meter: str | None = None,
    check: ReadingCheck | None = None,
    resolved: bool | None = False,
) -> list[str]:
    """Their ids, in the order in which they were raised. With `resolved` None, all of them."""
    query = sa.select(reviews).where(reviews.c.position <= position)
    if meter is not None:
        query = query.where(reviews.c.meter == meter)
    if check is not None:
        query = query.where(reviews.c.kind == check.value)
    if resolved is not None:
        at = reviews.c.resolved_position
        query = query.where(at <= position if resolved else at.is_(None) | (at > position))
    return [row.id for row in window.rows(connection, query, reviews.c.position)]
