"""`contador alarms acknowledge`."""

import click

from contador.adapters.wording import phrase
from contador.application.monitoring.alarms import acknowledge_alarm
from contador.ops.cli.calls import Call, pass_call


@click.command()
@click.argument("alarm")
@pass_call(reason=True, key=True)
def acknowledge(call: Call, alarm: str) -> None:
    """Say that an alarm has been seen. It stays open.

    \b
    Example:
      contador alarms acknowledge peak/meter/M1/1
    """
    with call.open() as services:
        done = acknowledge_alarm(services, call.meta, alarm)
    if done.result:
        text = phrase("Alarm {alarm} is acknowledged.", alarm=alarm)
    else:
        text = phrase("Alarm {alarm} was acknowledged or cleared already.", alarm=alarm)
    call.report({"alarm": alarm, "changed": done.result, "position": done.position}, text)
