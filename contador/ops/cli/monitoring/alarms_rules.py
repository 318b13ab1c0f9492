"""`contador alarms rules`."""

from typing import Any

import click

from contador.adapters.log.store import AsOf
from contador.application.core.commands import command_meta
from contador.application.monitoring.alarm_rules import remove_rule, set_rule, standing_rules
from contador.domain.core.money import number
from contador.domain.monitoring.events import PERIODS, AlarmRule, Measure
from contador.ops.cli.options import as_of_option, common, key_option
from contador.ops.cli.output import print_json, print_table, say
from contador.ops.wiring import local_actor, open_services

_UNITS = {Measure.CONSUMPTION: " kWh", Measure.VOLTAGE: " V", Measure.SILENCE: " minutes"}
_MEASURES = {each.replace("_", "-"): each for each in Measure}


@click.group()
def rules() -> None:
    """List, set and remove the alarm rules on meters.

    \b
    Example:
      contador alarms rules set peak demand --above 400
    """


@rules.command("list")
@as_of_option
@common
def list_(as_of: AsOf, db: str, as_json: bool) -> None:
    """List the rules.

    \b
    Example:
      contador alarms rules list
    """
    with open_services(db) as services:
        found = [rule for rule, _ in standing_rules(services.log.view(as_of)).values()]
    if as_json:
        print_json(found)
    elif found:
        rows = ((r.name, _describe(r), ", ".join(r.meters) or "all") for r in found)
        print_table(("Rule", "Raised by~", "Meters~"), rows)
    else:
        say("There are no alarm rules.")


@rules.command("set")
@click.argument("name")
@click.argument("measure", type=click.Choice(list(_MEASURES)), metavar="MEASURE")
@click.option("--above", metavar="LIMIT", help="In kWh, kW, volts, or minutes of silence.")
@click.option("--below", metavar="LIMIT", help="A power factor, or volts.")
@click.option("--meter", "meters", metavar="ID", multiple=True, help="Repeatable.  [default: all]")
@click.option("--per", type=click.Choice(list(PERIODS)), help="What consumption is summed over.")
@click.option(
    "--window", "window_minutes", metavar="MINUTES", type=int, help="Of demand.  [default: 15]"
)
@click.option("--sliding", is_flag=True, help="Move that window an interval at a time.")
@click.option(
    "--delay",
    "delay_seconds",
    metavar="SECONDS",
    type=int,
    default=0,
    help="How long a change must last to raise or clear it.",
)
@key_option
@common
def set_(
    measure: str,
    above: str | None,
    below: str | None,
    key: str | None,
    db: str,
    as_json: bool,
    **settings: Any,
) -> None:
    """Add a rule, or replace the one of that name.

    MEASURE is consumption, demand, projected-demand, power-factor, voltage or silence.

    \b
    Examples:
      contador alarms rules set daily consumption --above 30 --per day
      contador alarms rules set band voltage --below 207 --above 253 --delay 60
    """
    high, low = (None if each is None else number(each) for each in (above, below))
    rule = AlarmRule(measure=_MEASURES[measure], above=high, below=low, **settings).checked()
    with open_services(db, create=True) as services:
        done = set_rule(services, command_meta(local_actor(), key=key), rule)
    if as_json:
        print_json({"rule": done.result, "position": done.position})
    else:
        say(f"Rule {rule.name} is set: {_describe(rule)}.")


@rules.command()
@click.argument("name")
@key_option
@common
def remove(name: str, key: str | None, db: str, as_json: bool) -> None:
    """Remove a rule, and clear its alarms.

    \b
    Example:
      contador alarms rules remove peak
    """
    with open_services(db) as services:
        done = remove_rule(services, command_meta(local_actor(), key=key), name)
    if as_json:
        print_json({"rule": done.result, "position": done.position})
    else:
        say(f"Rule {name} is removed.")


def _describe(rule: AlarmRule) -> str:
    unit = _UNITS.get(rule.measure, " kW" if "demand" in rule.measure else "")
    limits = (("below", rule.below), ("above", rule.above))
    words = [
        rule.measure.replace("_", " "),
        " or ".join(f"{side} {limit}{unit}" for side, limit in limits if limit is not None),
        rule.per and f"per {rule.per}",
        rule.window_minutes and f"over {rule.window_minutes} minutes",
        rule.sliding and "in a sliding window",
        rule.delay_seconds and f"for {rule.delay_seconds} s",
    ]
    return " ".join(str(each) for each in words if each)
