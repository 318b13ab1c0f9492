"""`contador alarms list`."""

import click

from contador.adapters.log.store import AsOf
from contador.domain.core.periods import wall_clock
from contador.domain.monitoring.alarms import AlarmState
from contador.ops.cli.options import as_of_option, common
from contador.ops.cli.output import print_json, print_table, say, warn
from contador.ops.wiring import open_services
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
@as_of_option
@common
def list_(
    everything: bool,
    subject: str | None,
    rule: str | None,
    limit: int,
    as_of: AsOf,
    db: str,
    as_json: bool,
) -> None:
    """List the alarms that are open.

    \b
    Example:
      contador alarms list --all --subject M1
    """
    states = None if everything else (AlarmState.RAISED, AlarmState.ACKNOWLEDGED)
    with open_services(db) as services:
        window = Window(limit + 1, backward=True)
        found = services.as_of(as_of).ask(
            list_alarms, window, states=states, subject=subject, rule=rule
        )
    if len(found) > limit:
        warn("There are older ones: raise --limit to see them.")
    found = found[-limit:]
    if as_json:
        print_json([each._asdict() | {"state": each.state} for each in found])
    elif found:
        print_table(
            ("Alarm", "State", "Raised", "Cause~"),
            ((a.id, a.state, wall_clock(int(a.raised_at.timestamp())), a.message) for a in found),
        )
    else:
        say(f"There are no {'' if everything else 'open '}alarms.")
