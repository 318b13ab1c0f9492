"""Alarms. A row gains the position of each later step, so that any past state can be told."""

from collections.abc import Collection, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple

import sqlalchemy as sa

from contador.adapters.log.store import LogView
from contador.domain.core.events import Recorded
from contador.domain.core.periods import instant
from contador.domain.monitoring.alarms import (
    AlarmAcknowledged,
    AlarmCleared,
    AlarmRaised,
    AlarmState,
)
from contador.projections.core.base import (
    Exact,
    Projection,
    Window,
    in_pages,
    insert,
    metadata,
    position_column,
)

alarms = sa.Table(
    "alarms",
    metadata,
    position_column(primary_key=True),
    sa.Column("id", sa.Text, nullable=False, unique=True),
    sa.Column("rule", sa.Text, nullable=False),
    sa.Column("subject_kind", sa.Text, nullable=False),
    sa.Column("subject", sa.Text, nullable=False, index=True),
    sa.Column("message", sa.Text, nullable=False),
    sa.Column("value", Exact),
    sa.Column("limit", Exact),
    sa.Column("raised_at", sa.BigInteger, nullable=False),
    *(
        sa.Column(f"{step}_{name}", kind)
        for step in ("acknowledged", "cleared")
        for name, kind in (("position", sa.BigInteger), ("at", sa.BigInteger), ("by", sa.Text))
    ),
)


class AlarmRow(NamedTuple):
    """`cleared_by` is None unless it was cleared by hand."""

    position: int
    id: str
    rule: str
    subject_kind: str
    subject: str
    message: str
    value: Decimal | None
    limit: Decimal | None
    raised_at: datetime
    acknowledged_at: datetime | None
    acknowledged_by: str | None
    cleared_at: datetime | None
    cleared_by: str | None

    @property
    def state(self) -> AlarmState:
        if self.cleared_at:
            return AlarmState.CLEARED
        return AlarmState.ACKNOWLEDGED if self.acknowledged_at else AlarmState.RAISED


def _apply(connection: sa.Connection, page: Sequence[Recorded[Any]], log: LogView) -> None:
    copied = ("rule", "subject_kind", "subject", "message", "value", "limit")
    raised = [
        {"position": each.position, "id": fact.alarm, "raised_at": int(fact.at.timestamp())}
        | {name: getattr(fact, name) for name in copied}
        for each in page
        if isinstance(fact := each.event, AlarmRaised)
    ]
    insert(connection, alarms, raised)
    for each in page:
        if isinstance(fact := each.event, AlarmRaised):
            continue
        step = "cleared" if isinstance(fact, AlarmCleared) else "acknowledged"
        by_hand = step == "acknowledged" or fact.by_hand
        values = {
            f"{step}_position": each.position,
            f"{step}_at": int((each.at if by_hand else fact.at).timestamp()),
            f"{step}_by": each.actor if by_hand else None,
        }
        connection.execute(alarms.update().where(alarms.c.id == fact.alarm).values(values))


PROJECTION = Projection(
    name="alarms",
    version=1,
    tables=(alarms,),
    events=(AlarmRaised, AlarmAcknowledged, AlarmCleared),
    apply=_apply,
)


def find_alarms(
    connection: sa.Connection, position: int, ids: Sequence[str]
) -> dict[str, AlarmRow]:
    known = sa.select(alarms).where(alarms.c.position <= position)
    return {
        row.id: _as_of(row, position)
        for some in in_pages(ids)
        for row in connection.execute(known.where(alarms.c.id.in_(some)))
    }


def list_alarms(
    connection: sa.Connection,
    position: int,
    window: Window,
    *,
    states: Collection[AlarmState] | None = None,
    subject_kind: str | None = None,
    subject: str | None = None,
    rule: str | None = None,
) -> list[AlarmRow]:
    """In the order in which they were raised."""
    query = sa.select(alarms).where(alarms.c.position <= position)
    for name, wanted in (("subject_kind", subject_kind), ("subject", subject), ("rule", rule)):
        if wanted is not None:
            query = query.where(alarms.c[name] == wanted)
    if states is not None:
        state = sa.case(
            (alarms.c.cleared_position <= position, AlarmState.CLEARED.value),
            (alarms.c.acknowledged_position <= position, AlarmState.ACKNOWLEDGED.value),
            else_=AlarmState.RAISED.value,
        )
        query = query.where(state.in_([each.value for each in states]))
    return [_as_of(row, position) for row in window.rows(connection, query, alarms.c.position)]


def _as_of(row: Any, position: int) -> AlarmRow:
    steps: list[Any] = []
    for reached, at, by in (row[9:12], row[12:15]):
        steps += (instant(at), by) if reached and reached <= position else (None, None)
    return AlarmRow._make([*row[:8], instant(row.raised_at), *steps])
