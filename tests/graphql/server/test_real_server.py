"""`contador serve` as a process, and gql as the client. It checks operations by introspection."""

import asyncio
import json
import re
from pathlib import Path
from threading import Event

import pytest
from gql import Client, GraphQLRequest
from gql.transport.aiohttp import AIOHTTPTransport
from gql.transport.aiohttp_websockets import AIOHTTPWebsocketsTransport
from gql.transport.exceptions import TransportQueryError
from graphql import parse, print_ast

from tests.support.api import nodes
from tests.support.office import HOME, OCTOBER
from tests.support.servers import Peer, serving

DOCS = Path(__file__).parents[3] / "docs"


@pytest.fixture(scope="module")
def server(tmp_path_factory, demo_in):
    office = demo_in(tmp_path_factory.mktemp("served"))
    with serving(office.db) as url:
        yield office, url


def run(server, role, script):
    """Give a script a function for requests over HTTP, and one for subscriptions."""
    office, url = server
    token = office.json("token", "create", "--role", role)["token"]
    headers = {"Authorization": f"Bearer {token}"}

    async def connected():
        http = AIOHTTPTransport(url, headers)
        socket = AIOHTTPWebsocketsTransport(url.replace("http", "ws"), init_payload=headers)
        async with (
            asyncio.timeout(120),
            Client(
                transport=http, fetch_schema_from_transport=True, execute_timeout=None
            ) as asking,
            Client(transport=socket) as listening,
        ):
            await script(
                lambda text, **given: asking.execute(GraphQLRequest(text, variable_values=given)),
                lambda text, **given: listening.subscribe(
                    GraphQLRequest(text, variable_values=given)
                ),
            )

    asyncio.run(connected())


def test_every_operation_in_the_guides_does_what_they_say(server):
    text = "".join((DOCS / name).read_text("utf-8") for name in ("api.md", "access.md"))
    blocks = "".join(re.findall(r"```graphql\n(.*?)```", text, re.DOTALL))
    guide = {each.name.value: print_ast(each) for each in parse(blocks).definitions}
    bills = server[0].json("bills")
    home, workshop = (
        [b["total"] for b in bills if b["account"] == a] for a in ("DEMO-ES", "DEMO-MX")
    )
    posted = Event()

    async def script(ask, listen):
        own = nodes((await ask(guide.pop("Bills")))["account"]["bills"])
        assert [each["total"] for each in own] == home
        found = await ask(guide.pop("Find"))
        assert [each["id"] for each in nodes(found["accounts"])] == ["DEMO-MX"]
        assert nodes(found["bills"])[0]["total"] == max(workshop, key=float)
        opened = await ask(guide.pop("Open"))
        assert opened["openContract"] == {"contract": {"id": "A1:1"}, "errors": []}
        enrolled = await ask(guide.pop("Enrol"), password="a generated password")
        assert [each["errors"] for each in enrolled.values()] == [[], []]
        hooked = await ask(guide.pop("Connect"), origin=peer.url, url=f"{peer.url}/in")
        assert [each["errors"] for each in hooked.values()] == [[], []]
        job = (await ask(guide.pop("Run")))["startBillRun"]["job"]["id"]
        *_, last = [each["job"] async for each in listen(guide.pop("Progress"), job=job)]
        assert (last["state"], last["result"]["issued"]) == ("SUCCEEDED", 0)
        assert await asyncio.to_thread(posted.wait, 60)
        assert json.loads(peer.requests[0][2])["data"]["id"] == job
        first = await anext(listen(guide.pop("Issued"), after=0))
        assert first["bills"]["total"] == bills[0]["total"]
        audit = await ask(guide.pop("Audit"))
        assert (audit["replay"]["mismatches"], audit["verification"]["ok"]) == ([], True)
        assert nodes(audit["events"])
        assert "bill.issued" in [each["name"] for each in nodes(audit["history"])]
        await ask(
            "mutation($id: ID!) { removeWebhook(input: {id: $id}) { position } }",
            id=hooked["addWebhook"]["webhook"]["id"],
        )

    with Peer() as peer:
        peer.answer = lambda path: posted.set() or (200, {}, None)
        run(server, "admin", script)
    assert guide == {}


def test_an_auditor_follows_a_new_bill_back_to_its_evidence_and_changes_nothing(server):
    office, _ = server
    office.supply("AUDITED", HOME, kwh="1")

    async def script(ask, listen):
        start = (await ask("{ position }"))["position"]
        issued = listen(f"subscription {{ bills(after: {start}) {{ number total position }} }}")
        waiting = asyncio.ensure_future(anext(issued))
        await ask("{ position }")
        office.json("bill", *OCTOBER, "--account", "AUDITED")
        bill = (await waiting)["bills"]
        assert bill["total"] == "41.31"

        log, page = {}, {"pageInfo": {"hasNextPage": True, "endCursor": None}}
        while page["pageInfo"]["hasNextPage"]:
            query = """query($c: String) { events(first: 100, after: $c) {
                edges { node { position hash } } pageInfo { hasNextPage endCursor } } }"""
            page = (await ask(query, c=page["pageInfo"]["endCursor"]))["events"]
            log |= {each["position"]: each["hash"] for each in nodes(page)}
        assert log == {each["position"]: each["hash"] for each in office.json("events")}

        query = """query($n: ID!, $before: AsOf) {
            bill(number: $n) { events { position name hash } }
            unborn: bill(number: $n, asOf: $before) { total }
            replay(account: "AUDITED") { bills mismatches { number } }  verification { ok } }"""
        audit = await ask(query, n=bill["number"], before=start)
        evidence = audit.pop("bill")["events"]
        assert {"contract.opened", "readings.recorded"} <= {each["name"] for each in evidence}
        assert all(log[each["position"]] == each["hash"] for each in evidence)
        replay = {"bills": 1, "mismatches": []}
        assert audit == {"unborn": None, "replay": replay, "verification": {"ok": True}}

        ending = '{contract: "AUDITED:1", until: "2026-01-01"}'
        with pytest.raises(TransportQueryError, match="FORBIDDEN"):
            await ask(f"mutation {{ endContract(input: {ending}) {{ position }} }}")
        assert office.position == len(log)

    run(server, "auditor", script)
