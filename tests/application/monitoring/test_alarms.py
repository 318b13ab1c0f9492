from concurrent.futures import ThreadPoolExecutor

import pytest

from contador.application.core.commands import origin_of, transact
from contador.application.monitoring.alarms import acknowledge_alarm, clear_alarm, report_findings
from contador.domain.core.errors import NotFound
from contador.domain.core.periods import instant
from contador.domain.monitoring.alarms import Condition, Finding
from contador.ops.wiring import open_books
from contador.projections.core.base import Window
from contador.projections.monitoring import list_alarms

HOT = Condition("overload", "transformer", "T/1")
FIRST, SECOND = "overload/transformer/T/1/1", "overload/transformer/T/1/2"
CLERK = origin_of("clerk")


def report(books, marks, start=0):
    """A finding a second: x where the condition holds."""
    findings = [Finding(HOT, instant(at), m == "x", "Hot") for at, m in enumerate(marks, start)]
    return transact(books, CLERK, lambda change: report_findings(change, findings)).result


def states(books, as_of=None, **filters):
    return {a.id: a.state for a in books.as_of(as_of).ask(list_alarms, Window(9), **filters)}


def test_an_episode_raises_one_alarm_however_often_it_is_reported(office, books):
    def process(_):
        with open_books(office.db) as own:
            return report(own, ".xxx..xx")

    with ThreadPoolExecutor(4) as pool:
        tallies = list(pool.map(process, range(4)))
    assert [alarm for each in tallies for alarm in each.raised] == [FIRST, SECOND]
    assert states(books) == {FIRST: "cleared", SECOND: "raised"}


def test_each_past_state_of_an_alarm_can_be_read(books):
    report(books, "x")
    assert acknowledge_alarm(books, CLERK, FIRST).result
    assert not acknowledge_alarm(books, CLERK, FIRST).result
    report(books, ".", start=5)
    assert [states(books, at)[FIRST] for at in (1, 2, 3)] == ["raised", "acknowledged", "cleared"]


def test_an_alarm_cleared_by_hand_stays_quiet_until_its_episode_has_ended(books):
    report(books, "x")
    clear_alarm(books, CLERK, FIRST)
    assert report(books, "xx", start=1).raised == []
    assert report(books, ".x", start=3).raised == [SECOND]


@pytest.mark.parametrize("alarm", ["", "7", SECOND, "overload/transformer/T/1/01"])
def test_an_unknown_alarm_is_named(books, alarm):
    report(books, "x")
    with pytest.raises(NotFound, match="There is no alarm"):
        acknowledge_alarm(books, CLERK, alarm)
