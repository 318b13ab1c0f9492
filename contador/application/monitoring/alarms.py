"""Raises, acknowledges and clears alarms, whatever they are about."""

from collections.abc import Callable, Iterable
from typing import cast

from msgspec import Struct

from contador.adapters.log.store import LogView, UnitOfWork
from contador.application.core.commands import CommandResult, execute
from contador.application.core.services import Services
from contador.domain.core.events import CommandMeta
from contador.domain.core.names import free_text
from contador.domain.monitoring.alarms import (
    AlarmCleared,
    AlarmEvent,
    AlarmRaised,
    Condition,
    Episodes,
    Observation,
)


class AlarmTally(Struct):
    """The ids of the alarms that were raised and cleared."""

    raised: list[str] = []
    cleared: list[str] = []


def load_episodes(log: LogView, condition: Condition) -> Episodes:
    last = log.last(condition.stream)
    return Episodes(condition, cast(AlarmEvent, last.event) if last else None)


def report_findings(uow: UnitOfWork, findings: Iterable[Observation]) -> AlarmTally:
    """Add to a command the alarms that findings raise and clear. Each condition's come in order.

    It is safe to report the same findings again, and from several processes at once.
    """
    tally = AlarmTally()
    known: dict[Condition, Episodes] = {}
    for finding in findings:
        if finding.condition not in known:
            known[finding.condition] = load_episodes(uow, finding.condition)
        for fact in known[finding.condition].observe(finding):
            uow.add(fact)
            if isinstance(fact, AlarmRaised):
                tally.raised.append(fact.alarm)
            elif isinstance(fact, AlarmCleared):
                tally.cleared.append(fact.alarm)
    return tally


def acknowledge_alarm(services: Services, meta: CommandMeta, alarm: str) -> CommandResult[bool]:
    """The result is false if it was acknowledged or cleared already."""
    return _act(services, meta, alarm, Episodes.acknowledge)


def clear_alarm(services: Services, meta: CommandMeta, alarm: str) -> CommandResult[bool]:
    """The result is false if it was cleared already."""
    return _act(services, meta, alarm, Episodes.clear)


def _act(
    services: Services,
    meta: CommandMeta,
    alarm: str,
    action: Callable[[Episodes, str], list[AlarmEvent]],
) -> CommandResult[bool]:
    condition = Condition.of_alarm(free_text(alarm, field="alarm") or "")

    def decide(uow: UnitOfWork) -> bool:
        facts = action(load_episodes(uow, condition), alarm)
        uow.add(*facts)
        return bool(facts)

    return execute(services, meta, decide, returns=bool, content=lambda: (action.__name__, alarm))
