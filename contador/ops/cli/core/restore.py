"""`contador restore`."""

from contextlib import closing

import click

from contador.adapters.database import backups
from contador.adapters.database.base import NoDatabase, storage_failures
from contador.adapters.database.locations import open_database, shown
from contador.adapters.log.chains import check_chains
from contador.adapters.log.store import Log
from contador.domain.core.errors import Invalid, NotFound
from contador.ops.cli.options import common
from contador.ops.cli.output import count, print_json, progress, say
from contador.ops.wiring import now, open_services


@click.command()
@click.argument("source")
@common
def restore(source: str, db: str, as_json: bool) -> None:
    """Fill a new database from a backup, or from another one.

    This is also the way to move from SQLite to PostgreSQL. Every event keeps its position and its
    hashes, which are checked first. Stop whatever writes to a database before you move it.

    \b
    Examples:
      contador restore monday.backup --db restored.db
      contador restore contador.db --db postgresql://127.0.0.1/contador
    """
    try:
        opened = open_database(source, create=False)
    except NoDatabase:
        raise NotFound(f"There is no backup or database at {shown(source)}.") from None
    with closing(opened), storage_failures(opened.name), progress("Restoring"):
        log = Log(opened.recorder, now)
        if problems := check_chains(log, log.position):
            raise Invalid(f"{opened.name} is damaged. {problems[0].message} Nothing was restored.")
        with open_services(db, create=True) as services:
            position, key = backups.restore(opened, services.database)
            services.as_of()
    if as_json:
        print_json({"position": position, "signing_key": key and str(key)})
    else:
        say(f"Restored {count(position, 'event')} to {shown(db)}.")
        if key:
            say(f"The signing key is in {key}.")
