"""`contador alarms list`."""

import click

from contador.adapters.wording import phrase
from contador.domain.core.periods import wall_clock
from contador.domain.monitoring.alarms import AlarmState
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.output import headings, print_json, print_table, say, warn
from contador.projections.core.base import Window
from contador.projections.monitoring import list_alarms


@click.command("list")
@click.option("--all", "everything", is_flag=True, help="Those that are cleared too.")
@click.option("--subject", metavar="ID", help="Only those of this meter or transformer.")
@click.option("--rule", metavar="NAME", help="Only those of this rule.")
@click.option(
    "--limit",
    metavar="N",
    type=click.IntRange(1, 10**9),
    default=500,
    show_default=True,
    help="The newest N.",
)
@pass_call(as_of=True)
def list_(call: Call, everything: bool, subject: str | None, rule: str | None, limit: int) -> None:
    """List the alarms that are open.

    \b
    Example:
      contador alarms list --all --subject M1
    """
    states = None if everything else (AlarmState.RAISED, AlarmState.ACKNOWLEDGED)
    with call.view() as view:
        window = Window(limit + 1, backward=True)
        alarms = view.ask(list_alarms, window, states=states, subject=subject, rule=rule)
    if len(alarms) > limit:
        warn(phrase("There are older ones: raise --limit to see them."))
    alarms = alarms[-limit:]
    if call.as_json:
        print_json([alarm._asdict() | {"state": alarm.state} for alarm in alarms])
    elif alarms:
        rows = (
            (alarm.id, alarm.state, wall_clock(int(alarm.raised_at.timestamp())), alarm.message)
            for alarm in alarms
        )
        print_table(headings("Alarm", "State", "Raised", "Cause~"), rows)
    elif everything:
        say(phrase("There are no alarms."))
    else:
        say(phrase("There are no open alarms."))
