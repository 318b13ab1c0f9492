"""`contador alarms check`."""

from datetime import date

import click
from msgspec import structs

from contador.application.core.commands import command_meta
from contador.application.monitoring.alarm_rules import RECENT_DAYS, check_alarms
from contador.ops.cli.options import DAY, common, key_option
from contador.ops.cli.output import count, print_json, say, warn
from contador.ops.wiring import local_actor, open_services


@click.command()
@click.option("--meter", metavar="ID", help="Check this meter only.")
@click.option(
    "--from", "start", type=DAY, help=f"The first day.  [default: its last {RECENT_DAYS} days read]"
)
@key_option
@common
def check(meter: str | None, start: date | None, key: str | None, db: str, as_json: bool) -> None:
    """Check the rules on consumption, demand and silence.

    Run it after an import, or on a timer. It never raises an episode's alarm twice.

    \b
    Example:
      contador alarms check --from 2025-10-01
    """
    with open_services(db) as services:
        done = check_alarms(
            services, command_meta(local_actor(), key=key), meter=meter, start=start
        )
    found = done.result
    for each in found.skipped:
        warn(each)
    if as_json:
        print_json(structs.asdict(found) | {"position": done.position})
    else:
        say(
            f"{count(found.meters, 'meter')} checked: {count(len(found.raised), 'alarm')} raised "
            f"and {len(found.cleared):,} cleared."
        )
