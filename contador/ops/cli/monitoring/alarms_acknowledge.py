"""`contador alarms acknowledge`."""

import click

from contador.application.core.commands import command_meta
from contador.application.monitoring.alarms import acknowledge_alarm
from contador.ops.cli.options import common, key_option, reason_option
from contador.ops.cli.output import print_json, say
from contador.ops.wiring import local_actor, open_services


@click.command()
@click.argument("alarm")
@reason_option
@key_option
@common
def acknowledge(alarm: str, reason: str | None, key: str | None, db: str, as_json: bool) -> None:
    """Say that an alarm has been seen. It stays open.

    \b
    Example:
      contador alarms acknowledge peak/meter/M1/1
    """
    with open_services(db) as services:
        done = acknowledge_alarm(
            services, command_meta(local_actor(), key=key, reason=reason), alarm
        )
    if as_json:
        print_json({"alarm": alarm, "changed": done.result, "position": done.position})
    elif done.result:
        say(f"Alarm {alarm} is acknowledged.")
    else:
        say(f"Alarm {alarm} was acknowledged or cleared already.")
