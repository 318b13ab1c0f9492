"""`serve --workers`, as real processes on loopback."""

import json
import os
import signal
import socket
import sys
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from prometheus_client.parser import text_string_to_metric_families
from websockets.sync.client import connect

from contador.adapters.process.supervisor import Supervisor
from contador.domain.core.errors import ContadorError
from contador.ops.wiring import open_services
from contador.projections.access import SUBJECTS
from contador.projections.core.runner import Projector
from tests.support.office import HOME
from tests.support.processes import wait_until
from tests.support.servers import Peer

pytestmark = pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="It reads /proc")
POSITION = json.dumps({"query": "{ position }"})


class Server:
    def __init__(self, office, processes, *options):
        self.token = office.json("token", "create", "--role", "admin")["token"]
        self.process = processes.start(office.db, "serve", "--port", 0, "--workers", 2, *options)
        self.url = self.process.ready()["url"]
        self.address = "127.0.0.1", urlsplit(self.url).port

    def children(self):
        pid = self.process.pid
        return list(map(int, Path(f"/proc/{pid}/task/{pid}/children").read_text().split()))

    def workers(self):
        return [pid for pid in self.children() if b"spawn_main" in proc(pid, "cmdline")]

    def send(self, path, body=None, token=None):
        headers = {"Authorization": f"Bearer {token or self.token}"}
        with closing(HTTPConnection(*self.address, timeout=60)) as link:
            headers["Content-Type"] = "application/json"
            link.request("POST" if body else "GET", path, body, headers)
            response = link.getresponse()
            return response.status, response.read().decode()

    def ask(self, query):
        return json.loads(self.send("/graphql", json.dumps({"query": query}))[1])["data"]

    def on_each_worker(self, action):
        """The others are paused meanwhile, so that it is known which one answers."""
        results = []
        for worker in (workers := self.workers()):
            others = set(workers) - {worker}
            for other in others:
                os.kill(other, signal.SIGSTOP)
            try:
                results.append(action())
            finally:
                for other in others:
                    os.kill(other, signal.SIGCONT)
        return results


def proc(pid, name):
    try:
        return Path(f"/proc/{pid}/{name}").read_bytes()
    except OSError:
        return b""


def have_ended(pids):
    return not any(proc(pid, "cmdline") for pid in pids)


def wait_for_index(office):
    with open_services(office.db) as services:
        index = Projector(services.database, services.log, [SUBJECTS])
        wait_until(lambda: index.positions().get(SUBJECTS.name) == office.position)


@pytest.fixture(params=["alone", "with redis"])
def maybe_redis(request):
    if request.param == "with redis":
        request.getfixturevalue("redis")


def test_workers_share_limits_and_metrics_and_see_each_others_work(either, processes, maybe_redis):
    either.supply("A", HOME, name="Generated Holder")
    limited = either.json("token", "create", "--role", "auditor")["token"]
    server = Server(either, processes, "--requests-per-minute", 10)
    wait_for_index(either)  # With no request, and so that no worker is paused in mid-write.

    statuses = server.on_each_worker(
        lambda: [server.send("/graphql", POSITION, limited)[0] for _ in range(10)]
    )
    assert statuses[0] == [200] * 10
    assert statuses[1].count(429) >= 8  # One comes back every six seconds.

    search = '{ accounts(text: "holder") { edges { node { id } } } }'
    assert all(
        page["accounts"]["edges"] for page in server.on_each_worker(lambda: server.ask(search))
    )
    either.json("erase", "A", "--reason", "Asked to be")
    wait_for_index(either)
    pages = server.on_each_worker(lambda: server.ask(search))
    assert [page["accounts"]["edges"] for page in pages] == [[], []]

    _, (_, text) = server.on_each_worker(lambda: server.send("/metrics"))
    samples = [
        sample for family in text_string_to_metric_families(text) for sample in family.samples
    ]
    answered = {"0": 0, "1": 0}
    for name, labels, value, *_ in samples:
        if name == "contador_http_request_seconds_count" and labels["path"] == "/graphql":
            answered[labels["worker"]] += value
    assert answered == {"0": 12, "1": 12}
    assert [s.value for s in samples if s.name == "contador_log_position"] == [either.position]
    server.process.stop()
    assert {line["level"] for line in server.process.logs} == {"info"}


def test_a_job_a_subscription_and_a_webhook_work_across_workers(office, processes):
    office.supply("A", HOME, kwh="1")
    with Peer() as peer:
        office.json("webhook", "allow", peer.url, "--network", "127.0.0.0/8")
        office.json("webhook", "add", peer.url, "--event", "bill.issued", "--event", "job.ended")
        server = Server(office, processes)
        start, headers = office.position, {"Authorization": f"Bearer {server.token}"}
        with connect(
            server.url.replace("http", "ws"),
            subprotocols=["graphql-transport-ws"],
            additional_headers=headers,
            proxy=None,
        ) as link:
            link.send('{"type": "connection_init"}')
            link.recv(60)
            query = f"subscription {{ bills(after: {start}) {{ total }} }}"
            link.send(json.dumps({"type": "subscribe", "id": "1", "payload": {"query": query}}))
            job = server.ask("""mutation { startBillRun(input:
                {from: "2025-10-01", until: "2025-11-01"}) { job { id } } }""")["startBillRun"][
                "job"
            ]
            assert json.loads(link.recv(60))["payload"]["data"] == {"bills": {"total": "41.31"}}
        wait_until(lambda: len(peer.requests) >= 2)
        states = server.on_each_worker(
            lambda: server.ask(f'{{ job(id: "{job["id"]}") {{ state }} }}')
        )
        assert states == [{"job": {"state": "SUCCEEDED"}}] * 2
        server.process.stop()
    assert [json.loads(body)["name"] for *_, body in peer.requests] == ["bill.issued", "job.ended"]


def test_a_dead_worker_is_replaced_and_a_killed_supervisor_leaves_none(office, processes):
    server = Server(office, processes)
    dead, survivor = server.workers()
    os.kill(dead, signal.SIGKILL)
    assert server.send("/graphql", POSITION)[0] == 200
    wait_until(lambda: len(set(server.workers()) - {dead}) == 2)
    assert server.on_each_worker(lambda: server.send("/ready")[0]) == [200, 200]
    assert survivor in server.workers()
    [error] = [line for line in server.process.logs if line["level"] == "error"]
    assert error["exit_code"] == -signal.SIGKILL

    children = server.children()
    server.process.kill()
    wait_until(lambda: have_ended(children))
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(server.address)


def test_ctrl_c_stops_every_worker_after_the_request_in_hand(office, processes):
    server = Server(office, processes)
    workers = server.workers()
    with socket.create_connection(server.address) as client:
        client.sendall(
            f"POST /graphql HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {server.token}\r\n"
            f"Content-Type: application/json\r\nContent-Length: {len(POSITION)}\r\n"
            "Expect: 100-continue\r\n\r\n".encode()
        )
        assert b"100" in client.recv(1000)
        for pid in (server.process.pid, *workers):  # As a terminal does.
            os.kill(pid, signal.SIGINT)
        wait_until(lambda: any(have_ended([worker]) for worker in workers))
        client.sendall(POSITION.encode())
        assert b'"position":0' in client.makefile("rb").read()
    assert server.process.wait(60) == 0
    assert have_ended(workers)
    assert {line["level"] for line in server.process.logs} == {"info"}


def test_a_worker_that_cannot_start_stops_the_start(monkeypatch):
    monkeypatch.setenv("PYTHONSAFEPATH", "1")
    monkeypatch.setattr(signal, "signal", lambda number, handler: None)
    supervisor = Supervisor(sys.exit, 2, shared=None)
    with pytest.raises(ContadorError, match="worker_did_not_start"):
        supervisor.start()
    supervisor.stop(30)
