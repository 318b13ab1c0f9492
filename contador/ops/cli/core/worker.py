"""`contador worker`."""

import os
import sys
from functools import partial

import click

from contador.adapters.database.locations import server_extra
from contador.adapters.package.discovery import modules_of
from contador.adapters.wording import phrase
from contador.application.core.batches import performer
from contador.domain.core.errors import Invalid
from contador.domain.core.messages import message
from contador.ops.cli.calls import Call, pass_call
from contador.ops.logs import log_level_option, start_logging


@click.command()
@log_level_option
@pass_call()
def worker(call: Call, log_level: str) -> None:
    """Do pieces of bill runs, rebills, replays and studies.

    It takes them from the Redis server that CONTADOR_REDIS names, one at a time, so start a worker
    for each core. On SIGTERM it ends the piece in hand, and stops.

    \b
    Example:
      export CONTADOR_DB=postgresql://127.0.0.1/contador CONTADOR_REDIS=redis://127.0.0.1
      contador worker &
      contador bill
    """
    with server_extra(message("server.a_worker")):
        from contador.adapters.redis.queue import TaskQueue
        from contador.adapters.redis.worker import Worker
    modules_of("contador.application")  # Importing a module defines its kinds of BatchTask.
    with call.open(create=True) as services:
        if services.redis is None:
            raise Invalid("server.worker_needs_redis")

        def ready() -> None:
            name = services.database.name
            call.report(
                {"database": name},
                phrase("Working for {database}. Press Ctrl+C to stop.", database=name),
            )
            sys.stdout.flush()
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Celery prints there as it stops.

        start_logging(log_level)
        queue = TaskQueue(services.redis)
        Worker(queue, partial(performer, services), services.log.recorder).run(ready)
