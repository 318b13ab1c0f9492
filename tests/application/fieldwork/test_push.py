from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from threading import Barrier

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from contador.application.fieldwork.push import PushedResult
from contador.application.fieldwork.results import accept_result, reject_result
from contador.application.fieldwork.routes import cancel_order, load_orders
from contador.application.fieldwork.sites import last_switches
from contador.application.grid.losses.inspections import inspection_of, order_inspection
from contador.application.grid.network import load_link_histories
from contador.domain.core.errors import Conflict, Invalid, ReasonRequired
from contador.domain.fieldwork.events import Obstacle, ResultReceived, Task
from contador.domain.grid.losses.events import InspectionOutcome
from tests.support.crews import CLERK, DAY, METERS, WHY, hour, opened, photo, report
from tests.support.messages import english, refusing


@pytest.fixture
def district(office):
    with opened(office.db) as district:
        yield district


def received(district):
    return [
        recorded.event
        for page in district.services.log.view().pages(ResultReceived)
        for recorded in page
    ]


def transformer(district, meter, day):
    link = load_link_histories(district.services.log.view(), [meter])[meter].on(day)
    return link and link.transformer


def test_a_batch_sent_again_adds_nothing_to_the_log(district):
    [order] = district.plan("M1")
    assert district.push(report("a", order, kwh=1300)) == ["accepted"]
    before = district.services.log.position
    assert district.push(*[report("a", order, kwh=1300)] * 2) == ["already_recorded"] * 2
    assert (district.services.log.position, district.readings("M1")) == (before, [(1, 1300)])


@pytest.mark.parametrize(
    ("given", "status", "cause"),
    [
        ({"kwh": 1931}, "held", "up to 1930 is plausible"),
        ({"kwh": 999}, "held", "It showed 1000"),
        ({"kwh": "13OO"}, "held", "not a number"),
        ({"kwh": "1e999"}, "held", ""),
        ({}, "held", "lacks the registers' values"),
        ({"kwh": 1300, "new_meter": "N"}, "held", "did not ask for"),
        ({"kwh": 1300, "obstacle": Obstacle.UNSAFE}, "held", "has an obstacle"),
        ({"kwh": 1300, "at": "yesterday"}, "held", "clock"),
        ({"kwh": 1300, "at": "2026-03-29T08:00"}, "held", "clock"),
        ({"kwh": 1300, "at": "0001-01-01T00:00+01:00"}, "held", "clock"),
        ({"kwh": 1300, "at": 13}, "held", "clock"),
        ({"kwh": 1300, "at": -1}, "held", "clock"),
        ({"kwh": 1300, "notes": "x" * 1001}, "refused", "longer than 1000"),
        ({"kwh": 1300, "transformer": "\ud800"}, "refused", "not text"),
        ({"kwh": 1300, "latitude": 91.0, "longitude": 0.0}, "refused", "latitude"),
    ],
)
def test_a_bad_result_has_no_effect_and_fails_no_other(district, given, status, cause):
    bad, good = district.plan("M1", "M2")
    answers = district.answers(report("a", bad, **given), report("b", good, kwh=1300))
    assert [answer.status for answer in answers] == [status, "accepted"]
    assert cause in english(answers[0].message)
    assert (district.readings("M1"), district.readings("M2")) == ([], [(1, 1300)])
    assert (district.result("a") is None) == (status == "refused")


@pytest.mark.parametrize(
    "content",
    [
        "<svg/>",
        "PHN2Zy8+",
        photo("GIF"),
        photo()[:-40],
        "A" * 1_400_000,
        photo("PNG", (6000, 6000), "1"),
    ],
    ids=["not Base64", "SVG", "GIF", "cut short", "too many bytes", "too many pixels"],
)
def test_only_a_whole_photo_of_a_stated_type_and_size_is_kept(district, content):
    [order] = district.plan("M1")
    assert district.push(PushedResult(report("a", order, kwh=1300), [content])) == ["refused"]
    forms = [photo(form) for form in ("JPEG", "PNG", "WEBP")]
    assert district.push(PushedResult(report("a", order, kwh=1300), forms)) == ["accepted"]
    kinds = [kept.media_type for kept in district.result("a").report.photos]
    assert kinds == ["image/jpeg", "image/png", "image/webp"]


def test_a_result_for_work_that_was_taken_away_or_never_given_is_kept_with_no_effect(district):
    cancelled, moved = district.plan("M1", "M2")
    cancel_order(district.services, WHY, cancelled)
    _, foreign = district.plan("M2", "M3", crew="south")
    orders = [cancelled, moved, foreign, "no such order"]
    statuses = district.push(*(report(order, order, kwh=1300) for order in orders))
    assert statuses == ["conflict", "conflict", "held", "held"]
    assert [district.readings(meter) for meter in METERS] == [[]] * 4
    accept_result(district.services, WHY, moved)
    assert district.readings("M2") == [(1, 1300)]
    assert [order.id for order in district.pull(crew="south").orders] == [foreign]


def test_an_id_used_for_two_results_loses_neither(district):
    one, other = district.plan("M1", "M2")
    district.push(report("a", one, kwh=1300))
    [answer] = district.answers(report("a", other, kwh=1400))
    assert answer.status == "conflict"
    assert district.push(report("a", other, kwh=1400)) == ["already_recorded"]
    accept_result(district.services, WHY, answer.result)
    assert (district.readings("M1"), district.readings("M2")) == ([(1, 1300)], [(1, 1400)])


def test_a_second_reading_that_the_office_accepts_replaces_the_first(district):
    [order] = district.plan("M1")
    visits = [report("a", order, 1, 1300), report("b", order, 2, 1310), report("c", order, 3, 1)]
    assert district.push(*visits) == ["accepted", "conflict", "conflict"]
    with pytest.raises(ReasonRequired):
        accept_result(district.services, CLERK, "b")
    accept_result(district.services, WHY, "b")
    reject_result(district.services, WHY, "c")
    for name in "abc":
        with pytest.raises(Conflict):
            accept_result(district.services, WHY, name)
    assert district.readings("M1") == [(2, 1310)]


def test_a_time_that_cannot_be_believed_waits_for_the_office_to_give_one(district):
    [order] = district.plan("M1")
    assert district.push(report("a", order, "1970-01-01T03:00Z", 1300)) == ["held"]
    with refusing(Invalid, "Give the visit's"):
        accept_result(district.services, WHY, "a")
    accept_result(district.services, WHY, "a", at=int(hour(3).timestamp()))
    assert district.readings("M1") == [(3, 1300)]


def test_an_inspection_of_a_suspect_is_closed_by_the_crews_result(district):
    inspection = order_inspection(district.services, WHY, "M1").result
    [order] = district.plan("M1", task=Task.INSPECT, meta=CLERK)
    assert district.push(report("a", order, outcome=InspectionOutcome.THEFT, notes="Bridged")) == [
        "accepted"
    ]
    inspected = inspection_of(district.services.log.view(), inspection)
    assert (inspected.outcome, inspected.day, inspected.notes) == ("theft", DAY, "Bridged")


def test_a_result_that_fails_halfway_leaves_no_part_of_itself(district):
    [order] = district.plan("M1", task=Task.INSPECT)
    assert district.push(report("a", order, kwh=1300, outcome=InspectionOutcome.CANCELLED)) == [
        "held"
    ]
    assert district.readings("M1") == []


def test_a_link_is_confirmed_or_moved_but_no_transformer_is_made_up(district):
    orders = district.plan("M1", "M2", "M3", task=Task.VERIFY_LINK)
    visits = [report(o, o, transformer=t) for o, t in zip(orders, ["T1", "T2", "T22"], strict=True)]
    assert district.push(*visits) == ["accepted", "accepted", "held"]
    assert [transformer(district, meter, DAY) for meter in METERS[:3]] == ["T1", "T2", "T1"]
    assert transformer(district, "M2", date(2026, 3, 28)) == "T1"


def test_a_new_meter_takes_over_the_link_and_the_state_of_the_supply(district):
    [cut], [swap] = (district.plan("M1", task=t) for t in (Task.DISCONNECT, Task.EXCHANGE))
    [late] = district.plan("M1")
    exchange = report("b", swap, 2, 1300, new_meter="N1", new_values=[("kwh", "5")])
    visits = [exchange, report("a", cut, 1, 1300), report("c", late, 3, 1300)]
    assert [district.push(visit)[0] for visit in visits] == ["accepted", "accepted", "held"]
    assert (district.readings("M1"), district.readings("N1")) == ([(1, 1300), (2, 1300)], [(2, 5)])
    assert [transformer(district, meter, date(2026, 3, 30)) for meter in ("M1", "N1")] == [
        None,
        "T1",
    ]
    assert last_switches(district.services.as_of(), ["N1"])["N1"].connected is False


def test_a_new_meter_that_is_in_use_elsewhere_is_held(district):
    [swap] = district.plan("M2", task=Task.EXCHANGE)
    exchange = report("a", swap, kwh=1300, new_meter="M4", new_values=[("kwh", "0")])
    assert (district.push(exchange), transformer(district, "M4", DAY)) == (["held"], "T2")


SKEWS = st.sampled_from([0, 3600, -7200, 86_400 * 400, -86_400 * 365 * 56])


@settings(max_examples=20)
@given(data=st.data(), skews=st.tuples(SKEWS, SKEWS))
def test_no_order_repeat_or_wrong_clock_loses_or_doubles_anything(tmp_path_factory, data, skews):
    with opened(tmp_path_factory.mktemp("district") / "contador.db") as district:
        read, both, wild = district.plan("M1", "M2", "M3")
        [cut], [restore], [swap] = (
            district.plan("M1", task=t) for t in (Task.DISCONNECT, Task.RECONNECT, Task.EXCHANGE)
        )
        visits = [
            (0, "missed", read, 1, {"obstacle": Obstacle.NO_ACCESS}),
            (0, "read", read, 2, {"kwh": 1300}),
            (1, "cut", cut, 3, {}),
            (0, "restore", restore, 4, {}),
            (1, "swap", swap, 5, {"kwh": 1301, "new_meter": "N", "new_values": [("kwh", "0")]}),
            (0, "mine", both, 6, {"kwh": 1400}),
            (1, "yours", both, 7, {"kwh": 1401}),
            (1, "wild", wild, 8, {"kwh": 9000}),
        ]
        repeats = data.draw(st.lists(st.sampled_from(visits), max_size=8))
        left, firsts = list(data.draw(st.permutations(visits + repeats))), []
        while left:
            size, phone = data.draw(st.integers(1, 5)), left[0][0]
            batch = [left.pop(0) for _ in range(size) if left and left[0][0] == phone]
            skew = timedelta(seconds=skews[phone])
            district.now += timedelta(minutes=7)
            reports = [report(n, o, (hour(h) + skew).isoformat(), **g) for _, n, o, h, g in batch]
            answers = district.answers(*reports, phone_time=(district.now + skew).isoformat())
            firsts += [answer.id for answer in answers if answer.status != "already_recorded"]

        states = {fact.result: fact.state for fact in received(district)}
        assert sorted(firsts) == sorted(states) == sorted(visit[1] for visit in visits)
        winner = (6, 1400) if states["mine"] == "accepted" else (7, 1401)
        assert {states.pop("mine"), states.pop("yours")} == {"accepted", "conflict"}
        assert (states.pop("wild"), set(states.values())) == ("held", {"accepted"})
        readings = [district.readings(meter) for meter in ("M1", "N", "M2", "M3")]
        assert readings == [[(2, 1300), (5, 1301)], [(5, 0)], [winner], []]
        assert last_switches(district.services.as_of(), ["N"])["N"].connected is True
        assert load_orders(district.services.log.view(), [read])[read].state == "done"


def test_phones_that_push_at_once_complete_each_order_once(district):
    orders, start = district.plan(*METERS), Barrier(6)

    def push(number):
        phone = number % 2
        batch = [
            PushedResult(report(f"{phone}-{o}", o, 1 + phone, 1300 + phone), [photo()])
            for o in orders
        ]
        start.wait()
        return district.push(*batch)

    with ThreadPoolExecutor(6) as pool:
        statuses = [status for some in pool.map(push, range(6)) for status in some]
    assert sorted(statuses) == ["accepted"] * 4 + ["already_recorded"] * 16 + ["conflict"] * 4
    assert len(received(district)) == 8
    assert [len(district.readings(meter)) for meter in METERS] == [1] * 4


def test_a_crew_and_the_office_are_warned_of_a_rollover(district):
    for meter in ("M1", "M2"):
        district.read(meter, hour(-72), 99_980)
        district.read(meter, hour(-48), 99_990)
    near, far = district.plan("M1", "M2")
    [answer] = district.answers(report("a", near, kwh=5))
    assert answer.status == "accepted"
    assert "taken for a rollover, and means 15 kWh" in english(answer.message)
    assert district.push(report("b", far, at="yesterday", kwh=90)) == ["held"]
    done = accept_result(district.services, WHY, "b", at=int(hour(2).timestamp()))
    assert "means 100 kWh" in english(done.result.warnings[0])
