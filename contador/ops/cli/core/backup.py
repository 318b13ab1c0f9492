"""`contador backup`."""

import os
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from contador.adapters.database.backups import back_up
from contador.adapters.database.base import storage_failures
from contador.adapters.database.sqlite import SqliteDatabase
from contador.adapters.wording import phrase
from contador.domain.core.errors import Conflict, StorageFailure
from contador.domain.core.messages import message
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.output import progress


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@pass_call()
def backup(call: Call, file: Path) -> None:
    """Copy the log and the keys to a new file.

    The database may be in use. The file has the customers' keys, the signing key, and users, tokens
    and webhooks, so guard it as you do the database.

    \b
    Example:
      contador backup monday.backup
    """
    if os.path.lexists(file):
        raise Conflict("storage.backup_exists", path=file)
    try:
        # The file has its name only once it is whole.
        with (
            call.open() as services,
            TemporaryDirectory(prefix=".contador-", dir=file.parent) as folder,
            progress(phrase("Copying")),
        ):
            draft = Path(folder) / "backup.db"
            either = message("storage.database_or_copy", database=services.database.name, path=file)
            with (
                closing(SqliteDatabase(draft, create=True)) as target,
                storage_failures(either),
            ):
                position, signing_key = back_up(services.database, target)
                target.settle()
            draft.rename(file)
    except OSError as error:
        raise StorageFailure("storage.cannot_write", path=file, cause=error) from None
    if signing_key:
        summary = phrase(
            "Copied {count:number} event to {file}, with the customers' keys and the signing key.",
            "Copied {count:number} events to {file}, with the customers' keys and the signing key.",
            count=position,
            file=file,
        )
    else:
        summary = phrase(
            "Copied {count:number} event to {file}, with the customers' keys.",
            "Copied {count:number} events to {file}, with the customers' keys.",
            count=position,
            file=file,
        )
    call.report({"file": str(file), "position": position, "signing_key": signing_key}, summary)
