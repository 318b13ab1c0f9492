import re
from base64 import b64decode
from datetime import UTC, datetime, timedelta
from hashlib import sha256

import pytest
import sqlalchemy as sa
from gql import Client, GraphQLRequest
from gql.transport.aiohttp import AIOHTTPTransport
from graphql import parse, print_ast
from httpx2 import post

from contador.adapters.database.base import work_photos
from contador.application.access.users import SESSION, add_user
from contador.application.fieldwork.push import PushedResult
from contador.domain.core.permissions import Role
from contador.domain.fieldwork.events import Task
from contador.ops.demo import fieldwork as demo_crews
from tests.graphql.server.test_real_server import DOCS, run
from tests.support.api import Api, nodes
from tests.support.crews import METERS, hour, opened, photo, report
from tests.support.servers import serving

BLOCKS = "".join(re.findall(r"```graphql\n(.*?)```", (DOCS / "crews.md").read_text("utf-8"), re.S))
GUIDE = {block.name.value: print_ast(block) for block in parse(BLOCKS).definitions}
ROUTES = "query($at: AsOf) { routes(asOf: $at) { edges { node { crew orders { id state } } } } }"


@pytest.fixture
def district(office):
    with opened(office.db) as district:
        yield district


@pytest.fixture
def api(district):
    with Api(district.services) as client:
        yield client


def become(api, name):
    session = api.services.users.open_session(api.services.users.find(name), SESSION)
    api.headers["Authorization"] = f"Bearer {session}"


def test_a_crew_sees_its_own_orders_with_the_address_until_they_are_done(district, api):
    district.plan("M1")
    district.plan("M2", crew="south")
    become(api, "north")
    pulled = api.data(GUIDE["Pull"])["pullWork"]
    [order] = pulled["orders"]
    assert (order["address"], order["latitude"]) == ("1 Generated Street", "40")
    # Three times 10 kWh a day, for the 31 days to the end of the route's.
    last = {"last": "1000", "lastAt": "2026-02-26T23:00:00+01:00"}
    assert order["registers"] == [{"register": "kwh", **last, "high": "1930", "digits": 5}]
    assert district.push(report("a", order["id"], kwh=1930)) == ["accepted"]
    [order] = api.data(GUIDE["Pull"], cursor=pulled["cursor"])["pullWork"]["orders"]
    assert (order["state"], order["address"]) == ("DONE", None)
    for query in (ROUTES, GUIDE["Waiting"], '{ workOrder(id: "M2/W1") { id } }'):
        assert api.error(query)[0] == "FORBIDDEN"


def test_a_crew_reads_why_a_result_waits_in_its_language_with_no_field_to_fill(district, api):
    [order] = district.plan("M1")
    district.read("M1", hour(1), 1200)
    become(api, "north")
    api.headers["Accept-Language"] = "es-ES"
    visit = {"id": "a", "order": order, "capturedAt": hour(1).isoformat()}
    results = [
        visit | {"values": [{"register": "kwh", "value": "1300"}]},
        visit | {"id": "b", "order": "M9/W1"},
    ]
    fields = "answers { message result { cause } }"
    clash, unknown = api.mutate("pushWorkResults", fields, {"results": results})["answers"]
    assert unknown["message"] == "A esta cuadrilla nunca se le asignó la orden de trabajo «M9/W1»."
    assert clash["message"].startswith("Solo la oficina puede resolverlo. Para la oficina: ")
    assert "`" not in clash["message"]
    assert clash["result"]["cause"] == clash["message"]


def test_the_api_names_its_own_way_to_add_a_crew(district, api):
    given = {"crew": "east", "day": "2026-03-29", "stops": [{"meter": "M1"}]}
    [error] = api.mutate("planRoute", "", given)["errors"]
    assert error["message"] == 'There is no user "east". Add one with `addUser`, in the role CREW.'


def test_a_token_with_a_label_can_be_a_crew(district, api):
    api.sign_in("crew", label="van 2")
    [order] = district.plan("M1", crew=f"token:{api.token_id}")
    assert [pulled["id"] for pulled in api.data(GUIDE["Pull"])["pullWork"]["orders"]] == [order]


def test_a_photo_is_served_to_its_sender_and_the_office_while_it_matches_its_hash(district, api):
    [order] = district.plan("M1")
    district.push(PushedResult(report("a", order, kwh=1300), [photo()]))
    wanted = {"result": "a", "sha256": sha256(b64decode(photo())).hexdigest()}
    for name, seen in (("north", photo()), ("south", None)):
        become(api, name)
        assert api.data(GUIDE["Look"], **wanted) == {"workPhoto": seen}
    api.sign_in("customer", accounts=["A1"])
    assert api.error(GUIDE["Look"], **wanted)[0] == "FORBIDDEN"
    api.sign_in("auditor")
    assert api.data(GUIDE["Look"], **wanted) == {"workPhoto": photo()}
    with district.services.database.writing() as connection:
        connection.execute(work_photos.update().values(content=b"another"))
    assert api.answer(GUIDE["Look"], **wanted)["data"] == {"workPhoto": None}


def test_a_route_is_planned_whole_or_not_at_all_and_can_be_seen_as_it_was(district, api):
    def plan(crew, *meters, **more):
        given = {"crew": crew, "day": "2026-03-29", "stops": [{"meter": meter} for meter in meters]}
        return api.mutate("planRoute", "route { orders { id stop } }", given | more)

    def refusal(payload):
        return [(error["code"], error["path"]) for error in payload["errors"]]

    assert refusal(plan("north", "M1", "M9")) == [("NOT_FOUND", ["stops", "1", "meter"])]
    assert refusal(plan("nobody", "M1")) == [("NOT_FOUND", ["crew"])]
    first = plan("North", "M2", "M1")
    assert first["route"]["orders"] == [{"id": "M2/W1", "stop": 1}, {"id": "M1/W1", "stop": 2}]
    assert plan("north", "M1") == first
    assert refusal(plan("south", "M1")) == [("REASON_REQUIRED", ["stops", "0", "meter"])]
    plan("south", "M1", reason="A flat tyre")
    cancelled = api.mutate("cancelWorkOrder", "order { state }", {"order": "M2/W1", "reason": "x"})
    assert cancelled["order"] == {"state": "CANCELLED"}
    assert nodes(api.data(ROUTES)["routes"]) == [
        {"crew": "user:north", "orders": [{"id": "M2/W1", "state": "CANCELLED"}]},
        {"crew": "user:south", "orders": [{"id": "M1/W1", "state": "OPEN"}]},
    ]
    [then] = nodes(api.data(ROUTES, at=first["position"])["routes"])
    assert [order["state"] for order in then["orders"]] == ["OPEN", "OPEN"]


def test_a_longer_route_is_pulled_with_no_more_queries(district, api, monkeypatch):
    district.plan("M1")
    district.plan(*METERS, crew="south", task=Task.DISCONNECT)
    database, queries, counts = district.services.database, [], []
    sa.event.listen(database.engine, "before_cursor_execute", lambda *_: queries.append(1))
    read = database.recorder.of_streams
    monkeypatch.setattr(database.recorder, "of_streams", lambda *a: queries.append(1) or read(*a))
    for name in ("north", "south"):
        become(api, name)
        queries.clear()
        counts.append((len(api.data(GUIDE["Pull"])["pullWork"]["orders"]), len(queries)))
    assert counts == [(1, counts[0][1]), (4, counts[0][1])]


def test_a_third_party_client_runs_a_crews_day_by_the_guide_on_a_real_server(office, services):
    demo_crews.build(services)
    built = services.log.position
    demo_crews.build(services)
    assert services.log.position == built
    password, used = "a generated password", set()
    for name in ("crew", "north"):
        add_user(services, name, password, Role.CREW)

    def guide(name):
        used.add(name)
        return GUIDE[name]

    def kwh(value):
        return [{"register": "kwh", "value": value}]

    def slow_clock():
        return (datetime.now(UTC) - timedelta(days=3)).isoformat()

    async def day(ask, listen):
        stops = [{"meter": "DEMO-FIELD-6", "task": "RECONNECT"}]
        planned = await ask(guide("Plan"), day=slow_clock()[:10], stops=stops)
        assert planned["planRoute"]["route"]["orders"] == [{"id": "DEMO-FIELD-6/W2", "stop": 1}]
        session = post(
            url.replace("graphql", "sign-in"), json={"name": "crew", "password": password}
        )
        transport = AIOHTTPTransport(url, {"Authorization": f"Bearer {session.json()['token']}"})
        client = Client(transport=transport, fetch_schema_from_transport=True, execute_timeout=None)
        async with client as connected:

            async def phone(name, **given):
                answer = await connected.execute(GraphQLRequest(guide(name), variable_values=given))
                return answer.popitem()[1]

            morning = await phone("Pull")
            findings = [
                {"values": kwh("4200"), "latitude": 20.674, "longitude": -103.36},
                {"values": kwh("59300"), "photos": [photo()]},
                {"outcome": "NOTHING_FOUND"},
                {"values": kwh("9390"), "newMeter": "NEW", "newValues": kwh("0"), "newDigits": 6},
                {"transformer": "DEMO-FIELD-T1"},
                {"notes": "Sealed"},
            ]
            results = [
                {"id": f"r{order['stop']}", "order": order["id"], "capturedAt": slow_clock()}
                | finding
                for order, finding in zip(morning["orders"], findings, strict=True)
            ]
            first = ["ACCEPTED", "HELD", *["ACCEPTED"] * 4]
            for expected in (first, ["ALREADY_RECORDED"] * 6):
                pushed = await phone("Push", results=results, phoneTime=slow_clock())
                assert [answer["status"] for answer in pushed["answers"]] == expected

            [held] = nodes((await ask(guide("Waiting")))["workResults"])
            seen = await ask(guide("Look"), result="r2", sha256=held["photos"][0]["sha256"])
            assert seen == {"workPhoto": photo()}
            await ask(guide("Accept"), result="r2", values=kwh("5930"), reason="As in the photo")
            evening = await phone("Pull", cursor=morning["cursor"])
        assert [order["state"] for order in evening["orders"]] == ["DONE"] * 6
        assert evening["orders"][-1]["registers"][0]["last"] == "5930"
        state = await ask(
            '{ supplyState(meter: "DEMO-FIELD-6") { connected } verification { ok } }'
        )
        assert state == {"supplyState": {"connected": False}, "verification": {"ok": True}}

    with serving(office.db) as url:
        run((office, url), "operator", day)
    assert used == set(GUIDE)
