"""From what an operator wrote, a path or a URL, to a database."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from contador.adapters.database.base import Database
from contador.adapters.database.sqlite import SqliteDatabase
from contador.domain.core.errors import Invalid
from contador.domain.core.messages import Text, message


def open_database(location: str, *, create: bool) -> Database:
    if not is_url(location):
        return SqliteDatabase(Path(location).expanduser(), create=create)
    scheme, _, rest = location.partition("://")
    if scheme not in ("postgresql", "postgres", "postgresql+psycopg"):
        raise Invalid("storage.bad_location", location=shown(location))
    with server_extra("PostgreSQL"):
        from contador.adapters.database.postgres import PostgresDatabase
    return PostgresDatabase(f"postgresql://{rest}", name=shown(location), create=create)


def is_url(location: str) -> bool:
    return "://" in location


def shown(location: str) -> str:
    """With no password, even one that was not escaped as it should have been."""
    if not is_url(location):
        return location
    location = re.sub(r"(?i)(password=)[^&]*", r"\1***", location)
    return re.sub(r"(?s)(://[^:/]*:).*@", r"\1***@", location)


@contextmanager
def server_extra(purpose: Text) -> Iterator[None]:
    """Around the import of a library that only a server needs."""
    try:
        yield
    except ImportError as error:
        library = error.name or message("storage.some_library")
        raise Invalid("storage.extra_missing", purpose=purpose, library=library) from None
