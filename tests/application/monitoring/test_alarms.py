from concurrent.futures import ThreadPoolExecutor

import pytest

from contador.application.core.commands import command_meta, transact
from contador.application.monitoring.alarms import (
    acknowledge_alarm,
    clear_alarm,
    report_observations,
)
from contador.domain.core.errors import NotFound
from contador.domain.core.messages import message
from contador.domain.core.periods import instant
from contador.domain.monitoring.alarms import Condition, Observation
from contador.ops.wiring import open_services
from contador.projections.core.base import Window
from contador.projections.monitoring import list_alarms
from tests.support.messages import refusing

HOT = Condition("overload", "transformer", "T/1")
FIRST, SECOND = "overload/transformer/T/1/1", "overload/transformer/T/1/2"
CLERK = command_meta("clerk")


def report(services, marks, start=0, cause="Hot"):
    """An observation a second: x where the condition holds."""
    observed = [Observation(HOT, instant(at), m == "x", cause) for at, m in enumerate(marks, start)]
    return transact(services, CLERK, lambda uow: report_observations(uow, observed)).result


def states(services, as_of=None, **filters):
    return {a.id: a.state for a in services.as_of(as_of).ask(list_alarms, Window(9), **filters)}


def test_an_episode_raises_one_alarm_however_often_it_is_reported(office, services):
    def process(_):
        with open_services(office.db) as own:
            return report(own, ".xxx..xx")

    with ThreadPoolExecutor(4) as pool:
        tallies = list(pool.map(process, range(4)))
    assert [alarm for tally in tallies for alarm in tally.raised] == [FIRST, SECOND]
    assert states(services) == {FIRST: "cleared", SECOND: "raised"}


def test_an_alarm_that_stands_with_a_sentence_is_not_raised_again_with_a_code(services):
    report(services, "x")
    coded = message("monitoring.alarm.register_stuck")
    tally = report(services, "xx", start=1, cause=coded)
    assert (tally.raised, tally.cleared) == ([], [])
    report(services, ".x", start=3, cause=coded)
    alarms = services.as_of().ask(list_alarms, Window(9))
    assert [alarm.message for alarm in alarms] == ["Hot", coded]


def test_each_past_state_of_an_alarm_can_be_read(services):
    report(services, "x")
    assert acknowledge_alarm(services, CLERK, FIRST).result
    assert not acknowledge_alarm(services, CLERK, FIRST).result
    report(services, ".", start=5)
    assert [states(services, at)[FIRST] for at in (1, 2, 3)] == [
        "raised",
        "acknowledged",
        "cleared",
    ]


def test_an_alarm_cleared_by_hand_stays_quiet_until_its_episode_has_ended(services):
    report(services, "x")
    clear_alarm(services, CLERK, FIRST)
    assert report(services, "xx", start=1).raised == []
    assert report(services, ".x", start=3).raised == [SECOND]


@pytest.mark.parametrize("alarm", ["", "7", SECOND, "overload/transformer/T/1/01"])
def test_an_unknown_alarm_is_named(services, alarm):
    report(services, "x")
    with refusing(NotFound, "There is no alarm"):
        acknowledge_alarm(services, CLERK, alarm)
