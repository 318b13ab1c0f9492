"""Raises, acknowledges and clears alarms, whatever they are about."""

from collections.abc import Callable, Iterable
from typing import cast

from msgspec import Struct

from contador.adapters.log.store import Change, View
from contador.application.core.commands import Done, execute
from contador.application.core.services import Books
from contador.domain.core.events import Origin
from contador.domain.core.names import free_text
from contador.domain.monitoring.alarms import (
    AlarmCleared,
    AlarmEvent,
    AlarmRaised,
    Condition,
    Episodes,
    Finding,
)


class AlarmTally(Struct):
    """The ids of the alarms that were raised and cleared."""

    raised: list[str] = []
    cleared: list[str] = []


def load_episodes(log: View, condition: Condition) -> Episodes:
    last = log.last(condition.stream)
    return Episodes(condition, cast(AlarmEvent, last.event) if last else None)


def report_findings(change: Change, findings: Iterable[Finding]) -> AlarmTally:
    """Add to a command the alarms that findings raise and clear. Each condition's come in order.

    It is safe to report the same findings again, and from several processes at once.
    """
    tally = AlarmTally()
    known: dict[Condition, Episodes] = {}
    for finding in findings:
        if finding.condition not in known:
            known[finding.condition] = load_episodes(change, finding.condition)
        for fact in known[finding.condition].observe(finding):
            change.add(fact)
            if isinstance(fact, AlarmRaised):
                tally.raised.append(fact.alarm)
            elif isinstance(fact, AlarmCleared):
                tally.cleared.append(fact.alarm)
    return tally


def acknowledge_alarm(books: Books, origin: Origin, alarm: str) -> Done[bool]:
    """The result is false if it was acknowledged or cleared already."""
    return _act(books, origin, alarm, Episodes.acknowledge)


def clear_alarm(books: Books, origin: Origin, alarm: str) -> Done[bool]:
    """The result is false if it was cleared already."""
    return _act(books, origin, alarm, Episodes.clear)


def _act(
    books: Books, origin: Origin, alarm: str, action: Callable[[Episodes, str], list[AlarmEvent]]
) -> Done[bool]:
    condition = Condition.of_alarm(free_text(alarm, field="alarm") or "")

    def decide(change: Change) -> bool:
        facts = action(load_episodes(change, condition), alarm)
        change.add(*facts)
        return bool(facts)

    return execute(books, origin, decide, returns=bool, content=lambda: (action.__name__, alarm))
