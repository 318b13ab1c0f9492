"""`contador worker`."""

import os
import sys
from functools import partial

import click

from contador.adapters.database.locations import server_extra
from contador.adapters.package.discovery import modules_of
from contador.application.core.batches import performer
from contador.domain.core.errors import Invalid
from contador.ops.cli.options import common
from contador.ops.cli.output import print_json, say
from contador.ops.logs import log_level_option, start_logging
from contador.ops.wiring import open_services


@click.command()
@log_level_option
@common
def worker(log_level: str, db: str, as_json: bool) -> None:
    """Do pieces of bill runs, rebills, replays and studies.

    It takes them from the Redis server that CONTADOR_REDIS names, one at a time, so start a worker
    for each core. On SIGTERM it ends the piece in hand, and stops.

    \b
    Example:
      export CONTADOR_DB=postgresql://127.0.0.1/contador CONTADOR_REDIS=redis://127.0.0.1
      contador worker &
      contador bill
    """
    with server_extra("A worker"):
        from contador.adapters.redis.queue import TaskQueue
        from contador.adapters.redis.worker import Worker
    modules_of("contador.application")  # Importing a module defines its kinds of work.
    with open_services(db, create=True) as services:
        if services.redis is None:
            raise Invalid("Name a Redis server first, as in CONTADOR_REDIS=redis://127.0.0.1")

        def ready() -> None:
            if as_json:
                print_json({"database": services.database.name})
            else:
                say(f"Working for {services.database.name}. Press Ctrl+C to stop.")
            sys.stdout.flush()
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Celery prints there as it stops.

        start_logging(log_level)
        Worker(TaskQueue(services.redis), partial(performer, services), services.log.recorder).run(
            ready
        )
