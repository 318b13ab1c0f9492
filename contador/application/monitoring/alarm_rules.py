"""Keeps the alarm rules on meters, and checks them against what is stored."""

from collections.abc import Iterator, Sequence
from datetime import date
from functools import partial
from typing import NamedTuple

from msgspec import Struct

from contador.adapters.log.curves import CurveRequest
from contador.adapters.log.samples import monitored_curve
from contador.adapters.log.store import LogView, UnitOfWork
from contador.application.core.commands import CommandResult, completed, execute, transact
from contador.application.core.services import ReadView, Services
from contador.application.metering.readings import load_meters
from contador.application.monitoring.alarms import load_episodes, report_findings
from contador.application.monitoring.meters import Monitor, latest_values
from contador.domain.core.errors import Invalid, NotFound, suggest
from contador.domain.core.events import CommandMeta
from contador.domain.core.periods import midnight
from contador.domain.metering.meters import Meter, meter_stream
from contador.domain.monitoring import checks
from contador.domain.monitoring.alarms import Observation, alarm_streams
from contador.domain.monitoring.events import RULES, AlarmRule, Measure, RuleRemoved, RuleSet
from contador.domain.monitoring.polling.meter import REGISTER_RULE

RECENT_DAYS = 35


class StandingRule(NamedTuple):
    rule: AlarmRule
    set_at: int


class RuleCheck(Struct):
    """The ids of the alarms raised and cleared, and the rules that could not be judged."""

    meters: int = 0
    raised: list[str] = []
    cleared: list[str] = []
    skipped: list[str] = []


def standing_rules(log: LogView) -> dict[str, StandingRule]:
    rules = {}
    for each in log.stream(RULES):
        if isinstance(fact := each.event, RuleSet):
            rules[fact.rule.name] = StandingRule(fact.rule, int(each.at.timestamp()))
        elif isinstance(fact, RuleRemoved):
            del rules[fact.rule]
    return dict(sorted(rules.items()))


def set_rule(services: Services, meta: CommandMeta, rule: AlarmRule) -> CommandResult[AlarmRule]:
    rule = rule.checked()
    if rule.name == REGISTER_RULE:
        raise Invalid(f"The rule {REGISTER_RULE} is built in. Choose another name.", field="name")

    def decide(uow: UnitOfWork) -> AlarmRule:
        for meter in load_meters(uow.unguarded, rule.meters):
            if not meter.exists:
                raise NotFound(f'There is no meter "{meter.id}".', field="meters")
        old = standing_rules(uow).get(rule.name)
        if old is None or old.rule != rule:
            uow.add(RuleSet(rule=rule))
        if old:
            _end_episodes(uow, old.rule, rule if rule.measure is old.rule.measure else None)
        return rule

    return execute(services, meta, decide, returns=AlarmRule, content=lambda: ("set rule", rule))


def remove_rule(services: Services, meta: CommandMeta, name: str) -> CommandResult[AlarmRule]:
    def decide(uow: UnitOfWork) -> AlarmRule:
        rules = standing_rules(uow)
        if name not in rules:
            raise NotFound(f'There is no rule "{name}". {suggest(name, rules)}', field="name")
        uow.add(RuleRemoved(rule=name))
        _end_episodes(uow, rules[name].rule, None)
        return rules[name].rule

    return execute(services, meta, decide, returns=AlarmRule, content=lambda: ("remove rule", name))


def _end_episodes(uow: UnitOfWork, old: AlarmRule, new: AlarmRule | None) -> None:
    """Clear the alarms that no rule is left to clear."""
    now = uow.log.clock()
    for page in uow.keys(f"{alarm_streams(old.name)}meter/"):
        for meter in page:
            if new is None or not new.covers(meter):
                uow.add(*load_episodes(uow, old.on(meter)).end(now))


def check_alarms(
    services: Services, meta: CommandMeta, *, meter: str | None = None, start: date | None = None
) -> CommandResult[RuleCheck]:
    """Judge consumption, demand and silence: from a day, or in each meter's recent readings."""

    def content() -> object:
        return "check alarms", meter, start

    snapshot, check = services.as_of(), RuleCheck()
    if earlier := completed(snapshot.log, meta, returns=RuleCheck, content=content):
        return earlier
    rules, now = list(standing_rules(snapshot.log).values()), int(services.clock().timestamp())
    one = None if meter is None else [[Monitor.of(snapshot, meter).meter]]
    for page in one or snapshot.log.keys(meter_stream("")):
        watched = [each for each in page if any(rule.covers(each) for rule, _ in rules)]
        findings = list(_findings(snapshot, rules, watched, start, now, check.skipped))
        tally = transact(services, meta, partial(report_findings, findings=findings)).result
        check.meters += len(watched)
        check.raised += tally.raised
        check.cleared += tally.cleared
    return execute(services, meta, lambda uow: check, returns=RuleCheck, content=content)


def _findings(
    snapshot: ReadView,
    rules: Sequence[StandingRule],
    meters: Sequence[str],
    start: date | None,
    now: int,
    skipped: list[str],
) -> Iterator[Observation]:
    latest = latest_values(snapshot, meters, live=True)
    for meter in load_meters(snapshot.log, meters):
        last = latest.get(meter.id)
        for rule, set_at in rules:
            if rule.measure is Measure.SILENCE and rule.covers(meter.id):
                yield checks.silence_observation(rule, meter.id, last.at if last else set_at, now)
        if last:
            recently = last.at - RECENT_DAYS * 86400
            since = midnight(start, meter.timezone or "UTC") if start else recently
            yield from findings_between(snapshot.log, rules, meter, since, last.at, skipped)


def findings_between(
    log: LogView,
    rules: Sequence[StandingRule],
    meter: Meter,
    since: int,
    until: int,
    skipped: list[str],
) -> Iterator[Observation]:
    """What the rules on consumption and demand find in the intervals that end in a span."""
    timezone = meter.timezone or "UTC"
    ours = [r for r, _ in rules if r.measure in checks.ON_INTERVALS and r.covers(meter.id)]
    if not ours or until <= since:
        return
    first = min(checks.first_needed(rule, since, timezone) for rule in ours)
    curve = monitored_curve(log, CurveRequest(meter.id, first, until))
    for rule in ours if len(curve) else ():
        found = checks.interval_observations(rule, meter.id, curve, timezone, since)
        if found is None:
            skipped.append(f"The intervals of meter {meter.id} do not suit the rule {rule.name}.")
        yield from found or ()
