from base64 import b64encode
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest
from graphql import get_introspection_query

from contador.domain.core.errors import ContadorError, StorageFailure
from contador.graphql.contracts import accounts
from contador.graphql.core import scalars
from contador.graphql.core.payloads import ErrorCode
from contador.graphql.server import gateway
from tests.support.api import Api

BILLS = (
    "{ accounts(first: %s) { edges { node { bills(last: %s) { edges { node { total } } } } } } }"
)
DOUBLING = " ".join(f"fragment F{n} on Query {{ ...F{n + 1} ...F{n + 1} }}" for n in range(40))


def nested(levels):
    fields = ["contracts {" if n % 2 else "account {" for n in range(1, levels)]
    return '{ account(id: "A") { ' + " ".join(fields) + " id " + "}" * levels + "}"


def aliased(count):
    return "{" + " ".join(f"a{n}: position" for n in range(count)) + "}"


@pytest.mark.parametrize(
    ("code", "query"),
    [
        ("TOO_DEEP", nested(13)),
        ("TOO_DEEP", nested(5000)),
        ("TOO_DEEP", "{ ...A } fragment A on Query { ...A }"),
        ("TOO_MANY_ALIASES", aliased(51)),
        ("TOO_MANY_ALIASES", f"{{ ...A ...A }} fragment A on Query {aliased(26)}"),
        ("TOO_COSTLY", BILLS % (500, 500)),
        ("TOO_COSTLY", "query($n: Int = 500) " + BILLS % ("$n", "$n")),
        ("TOO_COSTLY", f"{{ ...F0 }} {DOUBLING} fragment F40 on Query {{ position }}"),
        ("PAGE_TOO_LARGE", BILLS % (1, 501)),
        ("BODY_TOO_LARGE", "{" + "a " * 50_001 + "}"),
        ("INVALID", BILLS % (-1, 1)),
        ("INVALID", "{ nothing }"),
        ("INVALID", "subscription { events { position } }"),
        ("INVALID", "query A { position } query B { position }"),
    ],
    ids=lambda value: value[:16],
)
def test_a_query_past_a_limit_is_refused_with_its_code(api, code, query):
    assert api.error(query)[0] == code


def test_a_page_size_in_a_variable_counts_on_every_request(api):
    query = "query($n: Int) " + BILLS % ("$n", "$n")
    assert api.data(query, n=100)
    assert api.error(query, n=500)[0] == "TOO_COSTLY"


def test_what_an_honest_client_asks_is_within_the_limits(api):
    lines = (BILLS % (500, 12)).replace("total", "number total lines { code amount }")
    for query in (get_introspection_query(), aliased(50), nested(9), lines):
        assert api.data(query)


def test_the_same_limits_hold_on_a_websocket(api):
    with api.subscribed(aliased(51)) as following:
        assert following() == "TOO_MANY_ALIASES"


def refusal(response):
    return response.status_code, response.json()["errors"][0]["extensions"]["code"]


def test_a_body_or_an_upload_that_is_too_large_is_refused(api):
    assert refusal(api.post("/graphql", json={"query": " " * 2**23})) == (413, "BODY_TOO_LARGE")
    undeclared = iter([b" " * 2**23, b"{}"])
    chunked = api.post("/graphql", content=undeclared, headers={"Content-Type": "application/json"})
    assert refusal(chunked) == (413, "BODY_TOO_LARGE")
    upload = {"name": "a.csv", "content": b64encode(bytes(6 * 2**20)).decode()}
    query = "mutation($i: ImportReadingsInput!) { importReadings(input: $i) { position } }"
    assert api.error(query, i=upload)[0] == "BODY_TOO_LARGE"


@pytest.mark.parametrize(
    "body", [b"", b"{", b"[]", b"1", b"\xff", b"[" * 10**5, b"{}", b'{"query": 1}'], ids=len
)
def test_a_malformed_request_is_refused_with_a_code(api, body):
    response = api.post("/graphql", content=body, headers={"Content-Type": "application/json"})
    assert refusal(response)[1] == "INVALID"


def test_a_mutation_is_not_run_by_get(api):
    assert api.get("/graphql", params={"query": "{ position }"}).json()["data"] == {"position": 0}
    mutation = api.get("/graphql", params={"query": "mutation { signOut { position } }"})
    assert refusal(mutation)[1] == "INVALID"


def test_each_token_has_its_own_allowance_of_requests(services):
    with Api(services, requests_per_minute=3) as api:
        answers = [api.post("/graphql", json={"query": "{ position }"}) for _ in range(4)]
        assert [each.status_code for each in answers] == [200, 200, 200, 429]
        assert refusal(answers[3])[1] == "RATE_LIMITED"
        assert 1 <= int(answers[3].headers["Retry-After"]) <= 20
        with api.subscribed("{ position }") as following:
            assert following() == "RATE_LIMITED"
        api.sign_in("admin")
        assert api.data("{ position }")


@pytest.mark.parametrize("transport", ["http", "websocket"])
@pytest.mark.parametrize(
    ("module", "name"),
    [
        (gateway, "parsed"),
        (gateway, "validate"),
        (scalars, "position_or_instant"),
        (accounts, "find_accounts"),
    ],
)
def test_a_request_that_is_stuck_at_any_stage_blocks_no_other(
    api, monkeypatch, module, name, transport
):
    stuck, released, original = Event(), Event(), getattr(module, name)
    query = f'query {name}_{transport}($at: AsOf) {{ account(id: "A", asOf: $at) {{ id }} }}'

    def slow(*arguments):
        if not stuck.is_set():
            stuck.set()
            assert released.wait(20)
        return original(*arguments)

    def ask():
        if transport == "http":
            return api.data(query, at=0)["account"]
        with api.subscribed(query, at=0) as following:
            return following()

    monkeypatch.setattr(module, name, slow)
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(ask)
        assert stuck.wait(20)
        assert api.data("{ position }") == {"position": 0}
        assert not waiting.done()
        released.set()
        assert waiting.result() is None


def test_pages_on_other_origins_may_call_only_if_they_are_named(api, services):
    def allowed(client, origin):
        asked = {"Origin": origin, "Access-Control-Request-Method": "POST"}
        asked["Access-Control-Request-Headers"] = "authorization, content-type"
        response = client.options("/graphql", headers=asked)
        return response.is_success and response.headers["Access-Control-Allow-Origin"] == origin

    with Api(services, cors_origins=["https://a.test"]) as opened:
        assert allowed(opened, "https://a.test")
        assert not allowed(opened, "https://b.test")
    assert not allowed(api, "https://a.test")


def test_graphiql_is_there_only_for_development(api, services):
    browser = {"Accept": "text/html", "Authorization": ""}
    assert api.get("/graphql", headers=browser).status_code == 401
    with Api(services, graphiql=True) as developing:
        assert "GraphiQL" in developing.get("/graphql", headers=browser).text
        assert developing.get("/graphql?query={position}", headers=browser).status_code == 401


def test_every_refusal_has_a_code_in_the_schema():
    kinds = [ContadorError]
    for kind in kinds:
        kinds += kind.__subclasses__()
    assert {kind.code for kind in kinds} - set(ErrorCode) == {StorageFailure.code}
