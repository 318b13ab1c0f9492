"""Alarms, and the rules that raise them on meters."""

from datetime import date, datetime
from decimal import Decimal
from functools import partial

import strawberry

from contador.application.core.services import ReadView
from contador.application.monitoring.alarm_rules import (
    RECENT_DAYS,
    check_alarms,
    remove_rule,
    set_rule,
    standing_rules,
)
from contador.application.monitoring.alarms import acknowledge_alarm, clear_alarm
from contador.domain.core.permissions import Permission
from contador.domain.monitoring import events
from contador.domain.monitoring.alarms import AlarmState
from contador.domain.monitoring.events import Measure
from contador.graphql.core.connections import After, Before, Connection, First, Last, Paging
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded, mirror
from contador.graphql.core.payloads import CommandInput, Payload, mutation, perform
from contador.graphql.core.scalars import AsOfArgument
from contador.graphql.core.threads import blocking
from contador.projections.monitoring import find_alarms, list_alarms

strawberry.enum(AlarmState, description="How far an alarm has come.")
strawberry.enum(Measure, name="AlarmMeasure", description="What a rule watches.")


@strawberry.type(description="One episode of a condition.")
class Alarm:
    id: strawberry.ID = doc("The rule, the subject and the episode's number: peak/meter/M1/3.")
    rule: str = doc("The rule that raised it.")
    subject_kind: str = doc("What it is about, such as meter or transformer.")
    subject: strawberry.ID = doc("The id of that.")
    state: AlarmState = doc("How far it has come.")
    message: str = doc("The cause, for a person.")
    value: Decimal | None = doc("What was measured when it was raised.")
    limit: Decimal | None = doc("The limit that this passed.")
    raised_at: datetime = doc("When, by the clock of the readings.")
    acknowledged_at: datetime | None = doc("When it was acknowledged.")
    acknowledged_by: str | None = doc("Who acknowledged it.")
    cleared_at: datetime | None = doc("When it was cleared.")
    cleared_by: str | None = doc("Who cleared it, if that was by hand.")


@strawberry.type(description="Raises an alarm while a meter's measure is past a limit.")
class AlarmRule:
    name: str = doc("Its name.")
    measure: Measure = doc("What it watches.")
    meters: list[strawberry.ID] = doc("The meters that it covers. None means all.")
    above: Decimal | None = doc("In kWh, kW, volts, or minutes of silence.")
    below: Decimal | None = doc("A power factor, or volts.")
    per: str | None = doc("What consumption is summed over: hour, day or month.")
    window_minutes: int | None = doc("The window of demand, if not the default.")
    sliding: bool = doc("Whether that window moves an interval at a time.")
    delay_seconds: int = doc("How long a change must last to raise or clear it.")


@strawberry.input(description="A rule, which replaces any other of its name.")
class SetAlarmRuleInput(CommandInput):
    name: str = doc("Letters, digits, dots and hyphens.")
    measure: Measure = doc("What it watches.")
    meters: list[strawberry.ID] | None = doc("By default, all of them.", default=None)
    above: Decimal | None = doc("In kWh, kW, volts, or minutes of silence.", default=None)
    below: Decimal | None = doc("A power factor, or volts.", default=None)
    per: str | None = doc("What consumption is summed over: hour, day or month.", default=None)
    window_minutes: int | None = doc("The window of demand. By default 15.", default=None)
    sliding: bool = doc("Move that window an interval at a time.", default=False)
    delay_seconds: int = doc("How long a change must last to raise or clear it.", default=0)

    def rule(self) -> events.AlarmRule:
        given = {name: getattr(self, name) for name in events.AlarmRule.__struct_fields__}
        given["meters"] = tuple(self.meters or ())
        return events.AlarmRule(**given)


@strawberry.input(description="A rule to remove. Its alarms are cleared.")
class RemoveAlarmRuleInput(CommandInput):
    name: str = doc("The rule.")


@strawberry.input(description="An alarm that has been seen. It stays open.")
class AcknowledgeAlarmInput(CommandInput):
    alarm: strawberry.ID = doc("The alarm.")


@strawberry.input(description="An alarm to clear. It comes back only with a new episode.")
class ClearAlarmInput(CommandInput):
    alarm: strawberry.ID = doc("The alarm.")


@strawberry.input(description="What to check the rules on consumption, demand and silence against.")
class CheckAlarmsInput(CommandInput):
    meter: strawberry.ID | None = doc("By default, every meter.", default=None)
    start: date | None = doc(
        f"The first day. By default, a meter's last {RECENT_DAYS} days.", name="from", default=None
    )


@strawberry.type(description="The alarm afterwards.")
class AlarmPayload(Payload):
    alarm: Alarm | None = doc("The alarm.", default=None)


@strawberry.type(description="The rule that was set or removed.")
class AlarmRulePayload(Payload):
    rule: AlarmRule | None = doc("The rule.", default=None)


@strawberry.type(description="What the check found.")
class CheckAlarmsPayload(Payload):
    meters: int = doc("How many meters have rules.", default=0)
    raised: list[strawberry.ID] = doc("The alarms raised.", default_factory=list)
    cleared: list[strawberry.ID] = doc("The alarms cleared.", default_factory=list)
    skipped: list[str] = doc("The rules that could not be judged.", default_factory=list)


async def _alarm_payload(info: Info, view: ReadView, alarm: str) -> AlarmPayload:
    row = await info.context.ask(view, find_alarms, str(alarm))
    return AlarmPayload(alarm=mirror(Alarm, row), position=view.position)


@strawberry.type
class Queries:
    @guarded(Permission.READ_OPERATIONS, "An alarm by its id.")
    async def alarm(
        self, info: Info, id: strawberry.ID, as_of: AsOfArgument = None
    ) -> Alarm | None:
        row = await info.context.ask(await info.context.view(as_of), find_alarms, str(id))
        return mirror(Alarm, row) if row else None

    @guarded(Permission.READ_OPERATIONS, "Alarms, in the order in which they were raised.")
    async def alarms(
        self,
        info: Info,
        states: list[AlarmState] | None = None,
        subject_kind: str | None = None,
        subject: strawberry.ID | None = None,
        rule: str | None = None,
        first: First = None,
        after: After = None,
        last: Last = None,
        before: Before = None,
        as_of: AsOfArgument = None,
    ) -> Connection[Alarm]:
        view, paging = (
            await info.context.view(as_of),
            Paging.of(int, first, after, last, before),
        )
        query = partial(
            list_alarms, states=states, subject_kind=subject_kind, subject=subject, rule=rule
        )
        rows = await blocking(lambda: view.ask(query, paging.window))
        return paging.connection([(row.position, mirror(Alarm, row)) for row in rows])

    @guarded(Permission.READ_OPERATIONS, "The alarm rules on meters, by name.")
    async def alarm_rules(
        self,
        info: Info,
        first: First = None,
        after: After = None,
        last: Last = None,
        before: Before = None,
        as_of: AsOfArgument = None,
    ) -> Connection[AlarmRule]:
        view, paging = (
            await info.context.view(as_of),
            Paging.of(str, first, after, last, before),
        )
        rules = await blocking(standing_rules, view.log)
        names = paging.window.of(list(rules))
        return paging.connection([(name, mirror(AlarmRule, rules[name].rule)) for name in names])


@strawberry.type
class Mutations:
    @mutation(Permission.OPERATE, "Add an alarm rule, or replace the one of that name.")
    async def set_alarm_rule(self, info: Info, input: SetAlarmRuleInput) -> AlarmRulePayload:
        rule, view = await perform(info, input, set_rule, input.rule())
        return AlarmRulePayload(rule=mirror(AlarmRule, rule), position=view.position)

    @mutation(Permission.OPERATE, "Remove an alarm rule, and clear its alarms.")
    async def remove_alarm_rule(self, info: Info, input: RemoveAlarmRuleInput) -> AlarmRulePayload:
        rule, view = await perform(info, input, remove_rule, input.name)
        return AlarmRulePayload(rule=mirror(AlarmRule, rule), position=view.position)

    @mutation(Permission.OPERATE, "Say that an alarm has been seen.")
    async def acknowledge_alarm(self, info: Info, input: AcknowledgeAlarmInput) -> AlarmPayload:
        _, view = await perform(info, input, acknowledge_alarm, input.alarm)
        return await _alarm_payload(info, view, input.alarm)

    @mutation(Permission.OPERATE, "Clear an alarm by hand.")
    async def clear_alarm(self, info: Info, input: ClearAlarmInput) -> AlarmPayload:
        _, view = await perform(info, input, clear_alarm, input.alarm)
        return await _alarm_payload(info, view, input.alarm)

    @mutation(Permission.OPERATE, "Check the rules against stored readings, as after an import.")
    async def check_alarms(self, info: Info, input: CheckAlarmsInput) -> CheckAlarmsPayload:
        check, view = await perform(info, input, check_alarms, meter=input.meter, start=input.start)
        return mirror(CheckAlarmsPayload, check, errors=[], position=view.position)
