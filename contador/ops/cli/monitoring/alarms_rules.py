"""`contador alarms rules`."""

from typing import Any

import click

from contador.adapters.wording import phrase, word
from contador.application.monitoring.alarm_rules import remove_rule, set_rule, standing_rules
from contador.domain.core.messages import message
from contador.domain.core.money import number
from contador.domain.monitoring.events import PERIODS, AlarmRule, Measure
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.output import headings, print_json, print_table, say

_UNITS = {
    Measure.CONSUMPTION: "kWh",
    Measure.DEMAND: "kW",
    Measure.PROJECTED_DEMAND: "kW",
    Measure.VOLTAGE: "V",
}
_MEASURES = {measure.replace("_", "-"): measure for measure in Measure}


@click.group()
def rules() -> None:
    """List, set and remove the alarm rules on meters.

    \b
    Example:
      contador alarms rules set peak demand --above 400
    """


@rules.command("list")
@pass_call(as_of=True)
def list_(call: Call) -> None:
    """List the rules.

    \b
    Example:
      contador alarms rules list
    """
    with call.open() as services:
        standing = [rule for rule, _ in standing_rules(services.log.view(call.as_of)).values()]
    if call.as_json:
        print_json(standing)
    elif standing:
        every_meter = phrase("all", context="meters")
        rows = (
            (rule.name, _describe(rule), ", ".join(rule.meters) or every_meter) for rule in standing
        )
        print_table(headings("Rule", "Raised by~", "Meters~"), rows)
    else:
        say(phrase("There are no alarm rules."))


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
@pass_call(key=True)
def set_(call: Call, measure: str, above: str | None, below: str | None, **settings: Any) -> None:
    """Add a rule, or replace the one of that name.

    MEASURE is consumption, demand, projected-demand, power-factor, voltage or silence.

    \b
    Examples:
      contador alarms rules set daily consumption --above 30 --per day
      contador alarms rules set band voltage --below 207 --above 253 --delay 60
    """
    high, low = (None if limit is None else number(limit) for limit in (above, below))
    rule = AlarmRule(measure=_MEASURES[measure], above=high, below=low, **settings).checked()
    with call.open(create=True) as services:
        done = set_rule(services, call.meta, rule)
    text = phrase("Rule {name} is set: {description}.", name=rule.name, description=_describe(rule))
    call.report({"rule": done.result, "position": done.position}, text)


@rules.command()
@click.argument("name")
@pass_call(key=True)
def remove(call: Call, name: str) -> None:
    """Remove a rule, and clear its alarms.

    \b
    Example:
      contador alarms rules remove peak
    """
    with call.open() as services:
        done = remove_rule(services, call.meta, name)
    text = phrase("Rule {name} is removed.", name=name)
    call.report({"rule": done.result, "position": done.position}, text)


def _describe(rule: AlarmRule) -> str:
    """Such as: demand above 400 kW over 30 minutes."""
    unit = phrase("minutes") if rule.measure is Measure.SILENCE else _UNITS.get(rule.measure)
    limits = []
    if rule.below is not None:
        limits.append(phrase("below {limit:decimal} {unit}", limit=rule.below, unit=unit))
    if rule.above is not None:
        limits.append(phrase("above {limit:decimal} {unit}", limit=rule.above, unit=unit))
    measure = message(f"monitoring.measure.{rule.measure}")
    parts = [phrase("{measure} {limits:or}", measure=measure, limits=limits)]
    if rule.per:
        parts.append(word(message(f"monitoring.per.{rule.per}")))
    if rule.window_minutes:
        parts.append(phrase("over {minutes} minutes", minutes=rule.window_minutes))
    if rule.sliding:
        parts.append(phrase("in a sliding window"))
    if rule.delay_seconds:
        parts.append(phrase("for {seconds} s", seconds=rule.delay_seconds))
    return " ".join(parts)
