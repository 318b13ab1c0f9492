"""`contador restore`."""

from contextlib import closing

import click

from contador.adapters.database import backups
from contador.adapters.database.base import NoDatabase, storage_failures
from contador.adapters.database.locations import open_database, shown
from contador.adapters.log.chains import check_chains
from contador.adapters.log.store import Log
from contador.adapters.wording import phrase
from contador.domain.core.errors import Invalid, NotFound
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.output import progress, say
from contador.ops.wiring import now


@click.command()
@click.argument("source")
@pass_call()
def restore(call: Call, source: str) -> None:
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
        raise NotFound("storage.no_backup", location=shown(source)) from None
    with closing(opened), storage_failures(opened.name), progress(phrase("Restoring")):
        log = Log(opened.recorder, now)
        if problems := check_chains(log, log.position):
            raise Invalid("storage.damaged_backup", database=opened.name, cause=problems[0].message)
        with call.open(create=True) as services:
            position, key = backups.restore(opened, services.database)
            services.as_of()
    summary = phrase(
        "Restored {count:number} event to {database}.",
        "Restored {count:number} events to {database}.",
        count=position,
        database=shown(call.db),
    )
    call.report({"position": position, "signing_key": key and str(key)}, summary)
    if key and not call.as_json:
        say(phrase("The signing key is in {path}.", path=key))
