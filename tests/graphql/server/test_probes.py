import json
import logging
import socket
import time
from urllib.parse import urlsplit

from prometheus_client.parser import text_string_to_metric_families

from contador.domain.core.events import CommandMeta
from contador.domain.metering.meters import MeterRegistered
from contador.ops.logs import JsonLines
from tests.support.api import Api
from tests.support.office import HOME


def samples(api):
    families = text_string_to_metric_families(api.get("/metrics").text)
    return {(s.name, *s.labels.values()): s.value for each in families for s in each.samples}


def test_metrics_show_how_far_each_projection_lags(office, services, api):
    office.supply("A", HOME, name="Generated Holder")
    change = services.log.begin(CommandMeta(actor="crashed"))
    change.add(MeterRegistered(meter="M1"), MeterRegistered(meter="M2"))
    position = change.commit()
    api.get("/Generated-Holder")
    found = samples(api)
    assert found["contador_log_position",] == position
    assert found["contador_projection_lag_events", "usage"] == 2
    api.data("{ accounts { edges { node { id } } } }")
    found = samples(api)
    assert found["contador_projection_lag_events", "usage"] == 0
    assert found["contador_http_request_seconds_count", "/graphql", "200"] == 1
    assert "Generated" not in str(found)


def test_metrics_need_their_own_secret_or_a_reader_of_the_log(services):
    with Api(services, metrics_token="scraper") as api:
        for role, status in (("auditor", 200), ("crew", 403)):
            api.sign_in(role)
            assert api.get("/metrics").status_code == status
        for token, status in (("", 401), ("scrape", 401), ("scraper", 200)):
            api.headers["Authorization"] = f"Bearer {token}"
            assert api.get("/metrics").status_code == status
        assert api.error("{ position }")[0] == "UNAUTHENTICATED"


def test_a_logged_error_says_where_and_not_what_it_was_about():
    name = "Generated Holder"
    try:
        int(name)
    except ValueError as error:
        failure = type(error), error, error.__traceback__
    line = JsonLines().format(logging.LogRecord("contador", 40, "", 0, "Failed", (), failure))
    assert json.loads(line)["error"] == "ValueError"
    assert "test_probes.py" in json.loads(line)["trace"][0]
    assert name not in line


def test_a_server_that_is_told_to_stop_answers_the_request_in_hand(office, processes):
    office.supply("A", HOME, name="Generated Holder")
    token = office.json("token", "create", "--role", "operator")["token"]
    server = processes.start(office.db, "serve", "--port", 0)
    body = json.dumps({"query": '{ account(id: "A") { customer { name } } }'}).encode()
    with socket.create_connection(("127.0.0.1", urlsplit(server.ready()["url"]).port)) as client:
        client.sendall(
            f"POST /graphql?who=Generated HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {token}\r\n"
            f"Content-Type: application/json\r\nContent-Length: {len(body)}\r\n"
            "Expect: 100-continue\r\n\r\n".encode()
        )
        assert b"100" in client.recv(100)
        server.terminate()
        time.sleep(0.5)
        client.sendall(body)
        assert b"Generated Holder" in client.makefile("rb").read()
    assert server.wait(30) == 0
    assert [(each["path"], each["status"]) for each in server.logs] == [("/graphql", 200)]
    assert "Generated" not in server.err
    assert token not in server.err
