import base64
import hashlib
import hmac
import json
import socket
from datetime import timedelta

import pytest

from contador.adapters.http import outbound
from contador.adapters.wording import Wording, reading_as
from contador.application.access.webhook_delivery import deliver
from contador.ops.wiring import now, open_services
from tests.support.api import nodes
from tests.support.office import HOME, OCTOBER
from tests.support.servers import Peer


@pytest.fixture
def peer():
    with Peer() as receiver:
        yield receiver


@pytest.fixture
def looked_up(monkeypatch):
    """Every name leads to loopback, and no resolver is asked."""
    names = []

    def look_up(host, port, **options):
        names.append(host)
        return [(socket.AF_INET, socket.SOCK_STREAM, 0, "", ("127.0.0.1", port))]

    monkeypatch.setattr(socket, "getaddrinfo", look_up)
    return names


@pytest.fixture
def send(office):
    """Deliver from a process that has just started, some seconds from now."""
    start = now()

    def send(seconds=0):
        with open_services(office.db, clock=lambda: start + timedelta(seconds=seconds)) as services:
            for webhook in services.webhooks.select():
                deliver(services, webhook)
        return office.json("webhook", "list")["webhooks"][0]

    return send


def two_bills(office, origin, *allowing):
    office.supply("A", HOME)
    office.supply("B", HOME)
    office.json("webhook", "allow", origin, *allowing)
    added = office.json("webhook", "add", f"{origin}/in?x=1", "--event", "bill.*")
    office.json("bill", *OCTOBER)
    return added


def numbers(peer):
    return [json.loads(body)["data"]["number"][-1] for _, _, body in peer.requests]


def test_each_event_is_posted_once_in_order_and_signed(office, peer, send):
    key = base64.b64decode(two_bills(office, peer.url)["secret"].removeprefix("whsec_"))
    assert send()["position"] == send()["position"] == office.position
    assert numbers(peer) == ["1", "2"]
    for path, headers, body in peer.requests:
        signed = f"{headers['webhook-id']}.{headers['webhook-timestamp']}.".encode() + body
        digest = base64.b64encode(hmac.new(key, signed, hashlib.sha256).digest()).decode()
        assert (path, headers["webhook-signature"]) == ("/in?x=1", f"v1,{digest}")


def test_a_body_holds_an_alarms_message_in_english_whoever_is_reading(office, services, peer):
    office.supply("A", HOME, kwh="1", until="2025-10-02")
    office.json("webhook", "allow", peer.url)
    office.json("webhook", "add", peer.url, "--event", "alarm.raised")
    office.json("alarms", "rules", "set", "peak", "demand", "--above", "0.5")
    office.json("alarms", "check")
    with reading_as(Wording("es")):
        deliver(services, *services.webhooks.select())
    [(_, _, body)] = peer.requests
    assert json.loads(body)["data"]["message"] == "Demand over 60 minutes was 1 kW, above 0.5 kW."


def test_a_failure_is_worded_for_its_reader_unless_it_was_stored_as_a_sentence(
    office, services, peer, send, monkeypatch
):
    two_bills(office, peer.url)
    peer.answer = lambda path: (500, {}, None)
    monkeypatch.setenv("CONTADOR_LANGUAGE", "es")
    assert send()["last_error"] == "La respuesta fue 500."
    services.webhooks.update(*services.webhooks.select(), last_error="The answer was 503.")
    assert send()["last_error"] == "The answer was 503."


def test_a_failure_is_retried_ever_later_and_nothing_is_skipped(office, peer, send):
    two_bills(office, peer.url)
    statuses = iter([200, 500, 503, 204])
    peer.answer = lambda path: (next(statuses), {}, None)
    assert send()["last_error"] == "The answer was 500."
    assert [send(seconds)["failures"] for seconds in (1, 2, 5, 6)] == [1, 2, 2, 0]
    assert numbers(peer) == ["1", "2", "2", "2"]
    assert len({headers["webhook-id"] for _, headers, _ in peer.requests}) == 2


def test_two_processes_do_not_both_send(office, services, peer, send):
    two_bills(office, peer.url)
    [stale] = services.webhooks.select()

    def meanwhile(path):
        for webhook in (stale, *services.webhooks.select()):
            deliver(services, webhook)
        return 200, {}, None

    peer.answer = meanwhile
    send()
    assert numbers(peer) == ["1", "2"]


def test_a_redirect_is_not_followed(office, peer, send):
    two_bills(office, peer.url)
    peer.answer = lambda path: (307, {"Location": f"{peer.url}/elsewhere"}, None)
    assert (send()["failures"], len(peer.requests)) == (1, 1)


def test_the_end_of_a_job_follows_its_events(api, office, peer, send):
    office.supply("A", HOME)
    api.mutate("allowWebhookOrigin", "", {"origin": peer.url})
    api.mutate("addWebhook", "", {"url": peer.url, "names": ["bill.issued", "job.ended"]})
    job = api.job("startBillRun", {"from": "2025-10-01", "until": "2025-11-01"})
    send()
    send()
    bill, end = (json.loads(body) for _, _, body in peer.requests)
    assert (bill["name"], end["name"]) == ("bill.issued", "job.ended")
    assert (end["data"]["id"], end["data"]["state"]) == (job["id"], "SUCCEEDED")
    [shown] = nodes(api.data("{ webhooks { edges { node { position } } } }")["webhooks"])
    assert shown == {"position": office.position}


def test_an_origin_that_is_not_allowed_is_refused_before_any_look_up(api, peer, looked_up):
    def code(url):
        [error] = api.mutate("addWebhook", "", {"url": url, "names": ["bill.*"]})["errors"]
        return error["code"]

    assert code(peer.url) == "FORBIDDEN"
    api.mutate("allowWebhookOrigin", "", {"origin": peer.url})
    for url in (peer.url.replace("http", "https"), peer.url.replace("127.0.0.1", "localhost")):
        assert code(url) == "FORBIDDEN"
    for url in (f"{peer.url}@localhost", f"{peer.url}/a\r\nb", f"{peer.url}\\x", "file:///x", ""):
        assert code(url) == "INVALID"
    assert looked_up == peer.requests == []


def test_disallowing_an_origin_stops_its_webhook_where_it_is(office, peer, send, looked_up):
    two_bills(office, peer.url)
    office.json("webhook", "disallow", peer.url)
    assert "not allowed" in send()["last_error"]
    assert looked_up == peer.requests == []
    office.json("webhook", "allow", peer.url)
    send(2)
    assert numbers(peer) == ["1", "2"]


def test_a_name_that_leads_to_a_private_address_needs_that_network(office, peer, send, looked_up):
    origin = f"http://receiver.test:{peer.server_port}"
    two_bills(office, origin)
    assert "private address" in send()["last_error"]
    assert peer.requests == []
    office.json("webhook", "allow", origin, "--network", "127.0.0.1/32")
    send(2)
    assert (numbers(peer), looked_up) == (["1", "2"], ["receiver.test"] * 3)


@pytest.mark.parametrize(
    "address",
    ["127.0.0.1", "::1", "::ffff:127.0.0.1", "64:ff9b::7f00:1", "2002:7f00:1::", "::7f00:1"],
)
def test_loopback_is_private_however_it_is_written(address):
    assert not outbound.reachable(address, "receiver.test", [])
