"""Alarms. A row gains the position of each later step, so that any past state can be told."""

from collections.abc import Collection, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any, NamedTuple

import msgspec
import sqlalchemy as sa

from contador.adapters.log.store import LogView
from contador.domain.core.events import Recorded
from contador.domain.core.messages import Text
from contador.domain.core.periods import instant
from contador.domain.monitoring.alarms import (
    AlarmAcknowledged,
    AlarmCleared,
    AlarmRaised,
    AlarmState,
)
from contador.projections.core.base import (
    ExactDecimal,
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
    sa.Column("message", sa.JSON, nullable=False),
    sa.Column("value", ExactDecimal),
    sa.Column("limit", ExactDecimal),
    sa.Column("raised_at", sa.BigInteger, nullable=False),
    *(
        sa.Column(f"{step}_{name}", kind)
        for step in ("acknowledged", "cleared")
        for name, kind in (("position", sa.BigInteger), ("at", sa.BigInteger), ("by", sa.Text))
    ),
)


class AlarmRow(NamedTuple):
    """An alarm as it stood at a position. `cleared_by` is None unless it was cleared by hand."""

    position: int
    id: str
    rule: str
    subject_kind: str
    subject: str
    message: Text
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
    copied = ("rule", "subject_kind", "subject", "value", "limit")
    raised = [
        {"position": recorded.position, "id": fact.alarm, "raised_at": int(fact.at.timestamp())}
        | {"message": msgspec.to_builtins(fact.message)}
        | {name: getattr(fact, name) for name in copied}
        for recorded in page
        if isinstance(fact := recorded.event, AlarmRaised)
    ]
    insert(connection, alarms, raised)
    for recorded in page:
        if isinstance(fact := recorded.event, AlarmRaised):
            continue
        step = "cleared" if isinstance(fact, AlarmCleared) else "acknowledged"
        by_hand = step == "acknowledged" or fact.by_hand
        values = {
            f"{step}_position": recorded.position,
            f"{step}_at": int((recorded.at if by_hand else fact.at).timestamp()),
            f"{step}_by": recorded.actor if by_hand else None,
        }
        connection.execute(alarms.update().where(alarms.c.id == fact.alarm).values(values))


PROJECTION = Projection(
    name="alarms",
    version=2,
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
        for page in in_pages(ids)
        for row in connection.execute(known.where(alarms.c.id.in_(page)))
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
        query = query.where(state.in_([wanted.value for wanted in states]))
    return [_as_of(row, position) for row in window.rows(connection, query, alarms.c.position)]


def _as_of(row: Any, position: int) -> AlarmRow:
    acknowledged = row.acknowledged_position is not None and row.acknowledged_position <= position
    cleared = row.cleared_position is not None and row.cleared_position <= position
    return AlarmRow(
        position=row.position,
        id=row.id,
        rule=row.rule,
        subject_kind=row.subject_kind,
        subject=row.subject,
        message=msgspec.convert(row.message, Text),
        value=row.value,
        limit=row.limit,
        raised_at=instant(row.raised_at),
        acknowledged_at=instant(row.acknowledged_at) if acknowledged else None,
        acknowledged_by=row.acknowledged_by if acknowledged else None,
        cleared_at=instant(row.cleared_at) if cleared else None,
        cleared_by=row.cleared_by if cleared else None,
    )
