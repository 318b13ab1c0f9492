"""Users, their sessions and their failed sign-ins. Only hashes are kept, and never in the log."""

import secrets
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from hashlib import sha256
from typing import Any, NamedTuple

import sqlalchemy as sa

from contador.adapters.database.base import Database, Rows, every_row, kept
from contador.adapters.database.tokens import token_hash
from contador.domain.core.errors import Conflict, NotFound
from contador.domain.core.messages import message
from contador.domain.core.permissions import Principal, Role, Throttled

SESSION_PREFIX = "cts_"
FREE_ATTEMPTS, FIRST_WAIT_SECONDS, LONGEST_WAIT_SECONDS = 5, 30, 900
_FORGIVEN_SECONDS = 86_400

users = sa.Table(
    "users",
    kept,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("role", sa.Text, nullable=False),
    sa.Column("accounts", sa.JSON, nullable=False),
    sa.Column("password_hash", sa.Text, nullable=False),
    # It is new after each change, and a session holds only while it has the same one.
    sa.Column("stamp", sa.Text, nullable=False, unique=True),
)
sessions = sa.Table(
    "user_sessions",
    kept,
    sa.Column("hash", sa.LargeBinary, primary_key=True),
    sa.Column("stamp", sa.Text, nullable=False),
    sa.Column("expires_at", sa.BigInteger, nullable=False, index=True),
)
# By the hash of the name that was tried, because people type passwords there by mistake.
attempts = sa.Table(
    "sign_in_attempts",
    kept,
    sa.Column("name_hash", sa.LargeBinary, primary_key=True),
    sa.Column("failures", sa.Integer, nullable=False),
    sa.Column("next_at", sa.BigInteger, nullable=False, index=True),
)
_HOLDER = (
    sa.select(users, sessions.c.expires_at)
    .join(sessions, sessions.c.stamp == users.c.stamp)
    .where(sessions.c.hash == sa.bindparam("hash"), sessions.c.expires_at > sa.bindparam("now"))
)


class User(NamedTuple):
    name: str
    role: Role
    accounts: list[str]
    password_hash: str
    stamp: str = ""

    @classmethod
    def of(cls, row: Any) -> "User":
        return cls(row.name, Role(row.role), row.accounts, row.password_hash, row.stamp)


class Users:
    def __init__(self, database: Database, clock: Callable[[], datetime]) -> None:
        self._database, self._clock = database, clock

    def add(self, user: User) -> None:
        with self._database.writing() as connection:
            if connection.scalar(sa.select(users.c.name).where(users.c.name == user.name)):
                raise Conflict("access.user_exists", name=user.name, field="name")
            connection.execute(users.insert().values(user._asdict() | _new_stamp()))

    def change(self, name: str, **values: Any) -> None:
        """It ends the user's sessions, and any wait to sign in."""
        self._alter(name, users.update().values(values | _new_stamp()))

    def remove(self, name: str) -> None:
        self._alter(name, users.delete())

    def find(self, name: str) -> User | None:
        return next(iter(self.select(every_row, users.c.name == name)), None)

    def select(self, rows: Rows = every_row, *where: sa.ColumnElement[bool]) -> list[User]:
        return [User.of(row) for row in self._database.select(users, rows, *where)]

    def count_attempt(self, name: str) -> None:
        """It counts as failed until it succeeds, so attempts made at once gain nothing."""
        now = self._now()
        with self._database.writing() as connection:
            connection.execute(
                attempts.delete().where(attempts.c.next_at < now - _FORGIVEN_SECONDS)
            )
            row = connection.execute(sa.select(attempts).where(_tried(name))).first()
            if row and row.next_at > now:
                raise Throttled(message("access.too_many_sign_ins"), row.next_at - now)
            failures = row.failures + 1 if row else 1
            beyond = min(failures - FREE_ATTEMPTS, 10)
            wait = min(FIRST_WAIT_SECONDS << beyond, LONGEST_WAIT_SECONDS) if beyond >= 0 else 0
            write = attempts.update().where(_tried(name)) if row else attempts.insert()
            connection.execute(
                write.values(name_hash=_name_hash(name), failures=failures, next_at=now + wait)
            )

    def open_session(self, user: User, lifetime: timedelta) -> str:
        token, now = SESSION_PREFIX + secrets.token_urlsafe(32), self._now()
        expires_at = now + int(lifetime.total_seconds())
        row = {"hash": token_hash(token), "stamp": user.stamp, "expires_at": expires_at}
        with self._database.writing() as connection:
            connection.execute(attempts.delete().where(_tried(user.name)))
            connection.execute(sessions.delete().where(sessions.c.expires_at <= now))
            connection.execute(sessions.insert().values(row))
        return token

    def close_session(self, token: str) -> None:
        with self._database.writing() as connection:
            connection.execute(sessions.delete().where(sessions.c.hash == token_hash(token)))

    def holder(self, token: str) -> Principal | None:
        asked = {"hash": token_hash(token), "now": self._now()}
        with self._database.reading() as connection:
            row = connection.execute(_HOLDER, asked).first()
        if row is None:
            return None
        until = datetime.fromtimestamp(row.expires_at, UTC)
        accounts = frozenset(row.accounts)
        return Principal(f"user:{row.name}", Role(row.role), accounts, expires_at=until)

    def _alter(self, name: str, statement: sa.Update | sa.Delete) -> None:
        with self._database.writing() as connection:
            if not connection.execute(statement.where(users.c.name == name)).rowcount:
                raise NotFound("access.no_user", name=name, field="name")
            connection.execute(attempts.delete().where(_tried(name)))

    def _now(self) -> int:
        return int(self._clock().timestamp())


def _new_stamp() -> dict[str, Any]:
    return {"stamp": secrets.token_hex(16)}


def _name_hash(name: str) -> bytes:
    return sha256(name.encode()).digest()


def _tried(name: str) -> sa.ColumnElement[bool]:
    return attempts.c.name_hash == _name_hash(name)
