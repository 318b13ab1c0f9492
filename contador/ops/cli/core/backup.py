"""`contador backup`."""

import os
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from contador.adapters.database.backups import back_up
from contador.adapters.database.base import storage_failures
from contador.adapters.database.sqlite import SqliteDatabase
from contador.domain.core.errors import Conflict, StorageFailure
from contador.ops.cli.options import common
from contador.ops.cli.output import count, print_json, progress, say
from contador.ops.wiring import open_services


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@common
def backup(file: Path, db: str, as_json: bool) -> None:
    """Copy the log and the keys to a new file.

    The database may be in use. The file has the customers' keys, the signing key, and users, tokens
    and webhooks, so guard it as you do the database.

    \b
    Example:
      contador backup monday.backup
    """
    if os.path.lexists(file):
        raise Conflict(f"{file} exists already. Give the backup a new name.")
    try:
        # The file has its name only once it is whole.
        with (
            open_services(db) as services,
            TemporaryDirectory(prefix=".contador-", dir=file.parent) as folder,
            progress("Copying"),
        ):
            draft = Path(folder) / "backup.db"
            with (
                closing(SqliteDatabase(draft, create=True)) as target,
                storage_failures(f"{services.database.name}, or its copy {file},"),
            ):
                position, signing_key = back_up(services.database, target)
                target.settle()
            draft.rename(file)
    except OSError as error:
        raise StorageFailure(f"{file} cannot be written: {error.strerror}.") from None
    if as_json:
        print_json({"file": str(file), "position": position, "signing_key": signing_key})
    else:
        keys = "the customers' keys" + " and the signing key" * signing_key
        say(f"Copied {count(position, 'event')} to {file}, with {keys}.")
