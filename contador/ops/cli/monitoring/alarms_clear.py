"""`contador alarms clear`."""

import click

from contador.application.core.commands import command_meta
from contador.application.monitoring.alarms import clear_alarm
from contador.ops.cli.options import common, key_option, reason_option
from contador.ops.cli.output import print_json, say
from contador.ops.wiring import local_actor, open_services


@click.command()
@click.argument("alarm")
@reason_option
@key_option
@common
def clear(alarm: str, reason: str | None, key: str | None, db: str, as_json: bool) -> None:
    """Clear an alarm by hand.

    It is not raised again until its condition has passed and come back.

    \b
    Example:
      contador alarms clear peak/meter/M1/1
    """
    with open_services(db) as services:
        done = clear_alarm(services, command_meta(local_actor(), key=key, reason=reason), alarm)
    if as_json:
        print_json({"alarm": alarm, "changed": done.result, "position": done.position})
    else:
        say(f"Alarm {alarm} {'is cleared' if done.result else 'was cleared already'}.")
