"""`contador network watch`."""

from typing import Any

import click

from contador.application.core.commands import command_meta
from contador.application.grid.losses.balances import Question
from contador.application.grid.losses.watching import WATCHED_DAYS, watch_losses
from contador.ops.cli.grid.loss_options import days_options, method_options
from contador.ops.cli.importing import report
from contador.ops.cli.options import common
from contador.ops.cli.output import count
from contador.ops.wiring import local_actor, open_services


@click.command()
@click.argument("transformers", metavar="[TRANSFORMER]...", nargs=-1)
@days_options(f"{WATCHED_DAYS} days ago")
@method_options
@common
def watch(transformers: tuple[str, ...], db: str, as_json: bool, **question: Any) -> None:
    """Raise alarms for high losses and lasting rises.

    Run it each day, once the readings are in. Days that it has seen raise nothing again.

    \b
    Example:
      contador network watch
    """
    with open_services(db) as services:
        done = watch_losses(
            services, command_meta(local_actor()), Question(**question), transformers
        )
    raised, cleared = done.result.raised, done.result.cleared
    summary = f"{count(len(raised), 'alarm')} raised and {len(cleared):,} cleared."
    report(done, summary, [] if as_json else raised, as_json=as_json)
