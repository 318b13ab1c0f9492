"""Bearer tokens. Only a token's hash is kept, and never in the log."""

import secrets
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, timedelta
from hashlib import sha256
from typing import Any, NamedTuple

import sqlalchemy as sa

from contador.adapters.database.base import Database, Rows, api_tokens, every_row
from contador.domain.core.errors import NotFound
from contador.domain.core.permissions import Principal, Role

# Every request asks it, and building a query takes longer than running it.
_HOLDER = sa.select(api_tokens).where(
    api_tokens.c.hash == sa.bindparam("hash"),
    api_tokens.c.expires_at > sa.bindparam("now"),
    api_tokens.c.revoked_at.is_(None),
)


class Token(NamedTuple):
    id: str
    role: Role
    label: str | None
    accounts: list[str]
    meters: list[str]
    created_at: datetime
    expires_at: datetime
    revoked_at: datetime | None

    @classmethod
    def of(cls, row: Any) -> "Token":
        times = (row.created_at, row.expires_at, row.revoked_at)
        instants: Any = (seconds and datetime.fromtimestamp(seconds, UTC) for seconds in times)
        return cls(row.id, Role(row.role), row.label, row.accounts, row.meters, *instants)


class NewToken(NamedTuple):
    """A token that has just been created. `token` is its secret, which cannot be seen again."""

    token: str
    id: str
    expires_at: datetime


class Tokens:
    def __init__(self, database: Database, clock: Callable[[], datetime]) -> None:
        self._database, self._clock = database, clock

    def create(
        self,
        role: Role,
        *,
        lifetime: timedelta,
        accounts: Sequence[str] = (),
        meters: Sequence[str] = (),
        label: str | None = None,
    ) -> NewToken:
        token, token_id = f"ctd_{secrets.token_urlsafe(32)}", secrets.token_hex(6)
        now = self._clock().replace(microsecond=0)
        insert = api_tokens.insert().values(
            id=token_id,
            hash=token_hash(token),
            role=role.value,
            label=label,
            accounts=list(accounts),
            meters=list(meters),
            created_at=int(now.timestamp()),
            expires_at=int((now + lifetime).timestamp()),
        )
        with self._database.writing() as connection:
            connection.execute(insert)
        return NewToken(token, token_id, now + lifetime)

    def revoke(self, token_id: str) -> None:
        revoked_at = sa.func.coalesce(api_tokens.c.revoked_at, int(self._clock().timestamp()))
        update = api_tokens.update().where(api_tokens.c.id == token_id)
        with self._database.writing() as connection:
            if not connection.execute(update.values(revoked_at=revoked_at)).rowcount:
                raise NotFound("access.no_token", id=token_id, field="id")

    def holder(self, token: str) -> Principal | None:
        asked = {"hash": token_hash(token), "now": int(self._clock().timestamp())}
        with self._database.reading() as connection:
            row = connection.execute(_HOLDER, asked).first()
        if row is None:
            return None
        held = Token.of(row)
        actor = f"token:{held.id}" + (f" ({held.label})" if held.label else "")
        scope = frozenset(held.accounts), frozenset(held.meters)
        return Principal(actor, held.role, *scope, held.expires_at)

    def select(self, rows: Rows = every_row) -> list[Token]:
        return [Token.of(row) for row in self._database.select(api_tokens, rows)]


def token_hash(token: str) -> bytes:
    # A token is 256 random bits, so a fast hash is enough.
    return sha256(token.encode(errors="replace")).digest()
