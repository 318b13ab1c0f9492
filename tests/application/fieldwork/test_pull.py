import pytest

from contador.application.fieldwork import pull
from contador.application.fieldwork.results import reject_result
from contador.application.fieldwork.routes import cancel_order
from contador.domain.core.errors import Invalid
from contador.domain.fieldwork.events import Obstacle, Task
from tests.support.crews import METERS, WHY, hour, opened, report
from tests.support.messages import refusing


@pytest.fixture
def district(office):
    with opened(office.db) as district:
        yield district


def states(changes):
    return {change.id: change.state for change in [*changes.orders, *changes.results]}


def test_a_pull_gives_only_what_changed_including_work_that_was_taken_away(district):
    cancelled, moved, reread, same = district.plan(*METERS)
    cursor = district.pull().cursor
    assert states(district.pull(cursor)) == {}
    cancel_order(district.services, WHY, cancelled)
    district.plan("M2", crew="south")
    district.read("M3", hour(0), 1200)
    changes = district.pull(cursor)
    assert states(changes) == {cancelled: "cancelled", reread: "open"}
    assert changes.reassigned == [moved]
    district.push(report("theirs", moved, kwh=1300), crew="south")
    assert district.pull(changes.cursor)[:3] == ([], [], [])
    assert states(district.pull()) == {reread: "open", same: "open"}


def test_an_order_that_comes_back_is_not_said_to_be_reassigned(district):
    [order] = district.plan("M1")
    cursor = district.pull().cursor
    district.plan("M1", crew="south")
    district.plan("M1")
    changes = district.pull(cursor)
    assert (states(changes), changes.reassigned) == ({order: "open"}, [])


def test_the_phone_learns_what_became_of_its_results(district):
    missed, wild = district.plan("M1", "M2")
    cursor = district.pull().cursor
    district.push(report("a", missed, obstacle=Obstacle.NO_ACCESS), report("b", wild, kwh=9000))
    changes = district.pull(cursor)
    assert states(changes) == {missed: "missed", "a": "accepted", "b": "held"}
    reject_result(district.services, WHY, "b")
    assert states(district.pull(changes.cursor)) == {"b": "rejected"}


def test_pages_miss_nothing_where_changes_share_a_position(district, monkeypatch):
    monkeypatch.setattr(pull, "PAGE", 1)
    orders = district.plan(*METERS) + district.plan("M1", task=Task.DISCONNECT)
    district.read("M1", hour(0), 1200)
    pages = [district.pull()]
    while pages[-1].has_more:
        pages.append(district.pull(pages[-1].cursor))
    assert [len(page.orders) for page in pages] == [1, 1, 1, 2]
    assert sorted(name for page in pages for name in states(page)) == sorted(orders)


def test_a_cursor_from_beyond_the_log_is_refused(district):
    with refusing(Invalid, "Pull again with none"):
        district.pull(10**6)
