"""`contador alarms clear`."""

import click

from contador.adapters.wording import phrase
from contador.application.monitoring.alarms import clear_alarm
from contador.ops.cli.calls import Call, pass_call


@click.command()
@click.argument("alarm")
@pass_call(reason=True, key=True)
def clear(call: Call, alarm: str) -> None:
    """Clear an alarm by hand.

    It is not raised again until its condition has passed and come back.

    \b
    Example:
      contador alarms clear peak/meter/M1/1
    """
    with call.open() as services:
        done = clear_alarm(services, call.meta, alarm)
    if done.result:
        text = phrase("Alarm {alarm} is cleared.", alarm=alarm)
    else:
        text = phrase("Alarm {alarm} was cleared already.", alarm=alarm)
    call.report({"alarm": alarm, "changed": done.result, "position": done.position}, text)
