"""What each event is about. A server keeps it up, and so does a request for a history."""

from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from contador.adapters.log.store import LogView
from contador.domain.contracts.accounts import account_of
from contador.domain.core.events import Event, Recorded
from contador.domain.monitoring.alarms import AlarmEvent
from contador.projections.core.base import Projection, Window, insert, position_column

# The fields that name an object, and its kind.
_KINDS = {
    **{
        name: name for name in ("account", "contract", "customer", "meter", "tariff", "transformer")
    },
    **dict.fromkeys(("bill", "cancels", "replaces"), "bill"),
}

subjects = sa.Table(
    "event_subjects",
    sa.MetaData(),  # Apart from the tables that are always there.
    sa.Column("subject", sa.Text, primary_key=True),
    position_column(primary_key=True),
    sqlite_with_rowid=False,
)


def subjects_of(fact: Event) -> set[str]:
    """Its stream, and each object that it names, written as KIND/ID."""
    about = {fact.stream}
    for field, kind in _KINDS.items():
        if isinstance(name := getattr(fact, field, None), str):
            about.add(f"{kind}/{name}")
            if kind == "contract":
                about.add(f"account/{account_of(name)}")
    if isinstance(fact, AlarmEvent):
        about |= {f"alarm/{fact.alarm}", f"{fact.subject_kind}/{fact.subject}"}
    return about


def _apply(connection: sa.Connection, page: Sequence[Recorded[Any]], log: LogView) -> None:
    rows = [
        {"subject": subject, "position": recorded.position}
        for recorded in page
        for subject in subjects_of(recorded.event)
    ]
    insert(connection, subjects, rows)


SUBJECTS = Projection(name="subjects", version=1, tables=(subjects,), events=(Event,), apply=_apply)


def positions_about(
    connection: sa.Connection, position: int, subject: str, window: Window
) -> list[int]:
    query = sa.select(subjects).where(
        subjects.c.subject == subject, subjects.c.position <= position
    )
    return [row.position for row in window.rows(connection, query, subjects.c.position)]
