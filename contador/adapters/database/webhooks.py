"""Webhooks, how far each has come, and the origins allowed. Their secrets are not in the log."""

import base64
import secrets
from collections.abc import Sequence
from typing import Any, NamedTuple

import msgspec
import sqlalchemy as sa

from contador.adapters.database.base import Database, Rows, every_row, kept
from contador.adapters.database.jobs import last_ending
from contador.domain.core.errors import NotFound
from contador.domain.core.messages import Message, Text

SECRET_PREFIX = "whsec_"

origins = sa.Table(
    "webhook_origins",
    kept,
    sa.Column("origin", sa.Text, primary_key=True),
    sa.Column("networks", sa.JSON, nullable=False),
)
webhooks = sa.Table(
    "webhooks",
    kept,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("url", sa.Text, nullable=False),
    sa.Column("names", sa.JSON, nullable=False),
    sa.Column("secret", sa.Text, nullable=False),
    sa.Column("position", sa.BigInteger, nullable=False),
    sa.Column("job_ending", sa.BigInteger, nullable=False),
    sa.Column("failures", sa.Integer, nullable=False),
    sa.Column("last_error", sa.Text),
    sa.Column("due_at", sa.BigInteger, nullable=False),
    sa.Column("revision", sa.BigInteger, nullable=False),
)


class Webhook(NamedTuple):
    """A webhook. Until `due_at` it is waiting to retry, or another process is sending it."""

    id: str
    url: str
    names: list[str]
    secret: str
    position: int
    job_ending: int
    failures: int = 0
    last_error: Text | None = None
    due_at: int = 0
    revision: int = 0

    @classmethod
    def of(cls, row: Any) -> "Webhook":
        """`last_error` is stored as a message in JSON, or by an older release as a sentence."""
        webhook = cls(*row)
        if row.last_error and row.last_error.startswith("{"):
            return webhook._replace(last_error=msgspec.json.decode(row.last_error, type=Message))
        return webhook

    def as_row(self) -> dict[str, Any]:
        if isinstance(self.last_error, Message):
            return self._asdict() | {"last_error": msgspec.json.encode(self.last_error).decode()}
        return self._asdict()


class Webhooks:
    def __init__(self, database: Database) -> None:
        self._database = database

    def allow(self, origin: str, networks: Sequence[str]) -> None:
        with self._database.writing() as connection:
            connection.execute(origins.delete().where(origins.c.origin == origin))
            connection.execute(origins.insert().values(origin=origin, networks=list(networks)))

    def disallow(self, origin: str) -> None:
        with self._database.writing() as connection:
            if not connection.execute(origins.delete().where(origins.c.origin == origin)).rowcount:
                raise NotFound("access.origin_not_listed", origin=origin, field="origin")

    def allowed(self) -> dict[str, list[str]]:
        return {row.origin: row.networks for row in self._database.select(origins, every_row)}

    def add(self, url: str, names: Sequence[str], position: int) -> Webhook:
        secret = SECRET_PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()
        with self._database.writing() as connection:
            cursors = position, last_ending(connection)
            webhook = Webhook(secrets.token_hex(6), url, list(names), secret, *cursors)
            connection.execute(webhooks.insert().values(webhook.as_row()))
        return webhook

    def remove(self, webhook_id: str) -> None:
        with self._database.writing() as connection:
            if not connection.execute(
                webhooks.delete().where(webhooks.c.id == webhook_id)
            ).rowcount:
                raise NotFound("access.no_webhook", id=webhook_id, field="id")

    def select(self, rows: Rows = every_row) -> list[Webhook]:
        return [Webhook.of(row) for row in self._database.select(webhooks, rows)]

    def update(self, webhook: Webhook, **values: Any) -> Webhook | None:
        """None if it has been removed since it was read, or another process has changed it."""
        changed = webhook._replace(**values, revision=webhook.revision + 1)
        same = webhooks.c.id == webhook.id, webhooks.c.revision == webhook.revision
        with self._database.writing() as connection:
            done = connection.execute(webhooks.update().where(*same).values(changed.as_row()))
            return changed if done.rowcount else None
