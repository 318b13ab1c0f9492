"""What the commands that can work with no database share."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from contador.adapters.database.base import NoDatabase
from contador.adapters.database.locations import is_url
from contador.adapters.log.store import AsOf, LogView
from contador.adapters.wording import ENGLISH
from contador.domain.core.errors import ContadorError, StorageFailure
from contador.domain.core.messages import message
from contador.ops.wiring import open_services


@contextmanager
def optional_log(db: str, as_of: AsOf = None) -> Iterator[LogView | None]:
    """The log, if the database exists. Otherwise only what ships is known."""
    with ExitStack() as stack:
        services = None
        if is_url(db) or Path(db).expanduser().is_file():
            with suppress(NoDatabase):
                services = stack.enter_context(open_services(db))
        yield services.log.view(as_of) if services else None


@contextmanager
def naming(file: Path) -> Iterator[None]:
    """Put a file's name in front of a refusal, unless it begins with that already."""
    try:
        yield
    except StorageFailure:
        raise
    except ContadorError as error:
        if not ENGLISH.text(error.message).startswith(file.name):
            error.message = message("core.at", place=file.name, cause=error)
        raise
