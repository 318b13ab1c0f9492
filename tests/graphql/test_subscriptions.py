from datetime import timedelta
from threading import Event

import pytest
from starlette.websockets import WebSocketDisconnect

from contador.application.core.commands import transact
from contador.application.core.jobs import start_job
from contador.domain.core.events import CommandMeta
from contador.domain.monitoring.alarms import AlarmRaised
from contador.graphql import subscriptions
from contador.graphql.core import following as follow_module
from contador.ops.wiring import now, open_services
from tests.support.api import Api, nodes
from tests.support.office import HOME, MADRID, OCTOBER, curve

EVENTS = "subscription($after: Position) { events(after: $after) { position } }"
BILLS = "subscription { bills(after: 0) { number account { id } } }"
READINGS = """subscription($meter: ID) { readings(meter: $meter, after: 0) {
    meterId corrected usage { intervals kwh } intervals { start kwh kvarh } } }"""


def test_a_subscription_resumes_and_then_sees_what_another_writer_appends(api, office, monkeypatch):
    monkeypatch.setattr(follow_module, "_PAGE", 2)
    office.supply("A", HOME)
    before = office.position
    with api.subscribed(EVENTS, after=3) as following:
        seen = [following()["position"] for _ in range(before - 3)]
        office.json("bill", *OCTOBER)
        seen += [following()["position"] for _ in range(office.position - before)]
    assert seen == list(range(4, office.position + 1))


def test_each_message_is_read_at_its_own_time(api, office):
    office.supply("A", HOME, until="2025-12-01")
    office.json("bill", *OCTOBER)
    query = "subscription { bills(after: 0) { account { bills { edges { cursor } } } } }"
    with api.subscribed(query) as following:
        assert len(following()["account"]["bills"]["edges"]) == 1
        office.json("bill", "--from", "2025-11-01", "--until", "2025-12-01")
        assert len(following()["account"]["bills"]["edges"]) == 2


def test_a_customer_gets_only_their_own_bills(api, office):
    office.supply("A", HOME)
    office.supply("B", HOME)
    office.json("bill", *OCTOBER)
    api.sign_in("customer", accounts=["B"])
    with api.subscribed(BILLS) as following:
        assert following() == {"number": "ES-000002", "account": {"id": "B"}}
    with api.subscribed(EVENTS) as following:
        assert following() == "FORBIDDEN"


def test_a_customer_gets_only_the_readings_within_their_contract(api, office):
    office.supply("OTHER", HOME)
    office.supply("A", HOME | {"from": "2025-10-10"}, kwh="2")
    api.mutate("endContract", "", {"contract": "A:1", "until": "2025-10-11"})
    office.load("readings", curve("M-A", "2025-10-10", "2025-10-12", MADRID, "3"), "--reason", "X")
    api.sign_in("customer", accounts=["A"])
    with api.subscribed(READINGS) as following:
        first, second = following(), following()
    assert (first["meterId"], first["usage"]) == ("M-A", {"intervals": 24, "kwh": "48"})
    assert first["intervals"][0] == {
        "start": "2025-10-09T22:00:00+00:00",
        "kwh": "2",
        "kvarh": None,
    }
    assert (second["corrected"], second["usage"]["kwh"]) == (True, "72")
    api.sign_in("crew")
    with api.subscribed(READINGS, meter="M-A") as following:
        assert sum(following()["usage"]["intervals"] for _ in "12") == 745


@pytest.mark.parametrize("how", ["revoked", "expired"])
def test_a_subscription_ends_with_its_token_and_sends_nothing_newer(office, how):
    office.supply("A", HOME)
    ahead = [timedelta()]
    with open_services(office.db, clock=lambda: now() + ahead[0]) as services, Api(services) as api:
        last = office.position
        with api.subscribed(EVENTS, after=last - 1) as following:
            assert following() == {"position": last}
            if how == "revoked":
                office.json("token", "revoke", api.token_id)
            else:
                ahead[0] = timedelta(2)
            office.json("bill", *OCTOBER)
            assert (following(), following()) == ("UNAUTHENTICATED", None)


def test_a_websocket_needs_a_token_which_its_first_message_may_hold(api):
    token = api.headers.pop("Authorization")

    def greeted(payload):
        with api.websocket_connect("/graphql", ["graphql-transport-ws"]) as socket:
            socket.send_json({"type": "connection_init", "payload": payload})
            return socket.receive_json()["type"]

    assert greeted({"Authorization": token}) == "connection_ack"
    for payload in ({}, {"Authorization": "Bearer wrong"}, {"Authorization": [1]}):
        with pytest.raises(WebSocketDisconnect) as closed:
            greeted(payload)
        assert closed.value.code == 4403


@pytest.mark.parametrize("message", [5, {"type": "subscribe", "id": "1", "payload": 3}, {"id": []}])
def test_a_malformed_message_closes_the_socket_as_the_protocol_says(api, message):
    with api.websocket_connect("/graphql", ["graphql-transport-ws"]) as socket:
        socket.send_json(message)
        assert socket.receive()["code"] == 4400


def test_alarms_come_without_the_events_around_them_and_join_their_meters_history(
    api, office, services
):
    office.supply("A", HOME)
    about = {"rule": "silent", "subject_kind": "meter", "subject": "M-A", "at": now()}
    raised = AlarmRaised(alarm="1", message="Generated", **about)
    transact(services, CommandMeta(actor="test"), lambda uow: uow.add(raised))
    with api.subscribed("subscription { alarms(after: 0) { name } }") as following:
        assert following() == {"name": "alarm.raised"}
    history = api.data('{ history(of: "meter/M-A", last: 1) { edges { node { name } } } }')
    assert nodes(history["history"]) == [{"name": "alarm.raised"}]


def test_a_position_beyond_the_log_is_refused(api):
    with api.subscribed(EVENTS, after=99) as following:
        assert following() == "INVALID"


def test_a_fault_in_a_subscription_shows_no_internals(api, office, monkeypatch):
    monkeypatch.setattr(subscriptions, "_events", lambda *_: 1 / 0)
    office.supply("A", HOME)
    with api.subscribed(EVENTS, after=0) as following:
        assert following() == "INTERNAL"


def test_a_job_is_followed_to_its_end_by_those_who_may_see_it(api, services):
    go_on = Event()

    def work(progress):
        progress.total = 5
        progress(2)
        go_on.wait(20)
        return "Done"

    job_id = start_job(services, "test", "cli:clerk", work, lambda error: [])
    query = f'subscription {{ job(id: "{job_id}") {{ state result progress {{ done total }} }} }}'
    with api.subscribed(query) as following:
        while (job := following())["state"] == "QUEUED":
            pass
        assert (job["state"], job["progress"]) == ("RUNNING", {"done": 2, "total": 5})
        go_on.set()
        assert (following()["result"], following()) == ("Done", None)
    api.sign_in("crew")
    with api.subscribed(query) as following:
        assert following() == "NOT_FOUND"
