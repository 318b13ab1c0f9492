from datetime import timedelta

import pytest

from contador.application.access.tokens import create_token
from contador.domain.core.permissions import Role
from contador.graphql.contracts import accounts
from tests.support.office import HOME, MADRID, OCTOBER, curve

READING = {"start": "2020-01-01T00:00Z", "end": "2020-01-01T01:00Z", "kwh": "1"}
ISSUE = """mutation {
    issueBill(input: {account: "A", from: "2025-10-01", until: "2025-11-01"}) { position }
}"""


def status(api, authorization):
    body = {"query": "{ __schema { types { name } } }"}
    return api.post("/graphql", json=body, headers={"Authorization": authorization}).status_code


@pytest.mark.parametrize("header", ["", "Bearer", "Bearer wrong", "Basic YTpi"])
def test_the_api_is_closed_without_a_valid_token(api, header):
    assert status(api, header) == 401
    assert api.get("/health", headers={"Authorization": header}).json() == {"status": "ok"}


def test_a_token_stops_working_when_it_expires_or_is_revoked(api, office, services):
    expired, *_ = create_token(services, Role.ADMIN, timedelta(seconds=-1))
    made = office.json("token", "create", "--role", "auditor")
    assert (status(api, f"Bearer {expired}"), status(api, f"Bearer {made['token']}")) == (401, 200)
    assert not any(made["token"].encode() in p.read_bytes() for p in office.folder.glob("*.db*"))
    office.json("token", "revoke", made["id"])
    assert status(api, f"Bearer {made['token']}") == 401


@pytest.mark.parametrize("role", ["auditor", "crew", "device"])
def test_only_the_office_issues_bills(api, role):
    api.sign_in(role)
    assert api.error(ISSUE)[0] == "FORBIDDEN"


def test_a_customer_sees_their_own_account_by_every_path(api, office):
    office.supply("A", HOME)
    office.supply("B", HOME)
    office.json("bill", *OCTOBER)
    api.sign_in("customer", accounts=["B"])
    data = api.data("""{
        account(id: "A") { id }  contract(id: "A:1") { id }  bill(number: "ES-000001") { total }
        accounts { edges { node { id } } }  bills { edges { node { account { id } } } }
    }""")
    assert data == {
        "account": None,
        "contract": None,
        "bill": None,
        "accounts": {"edges": [{"node": {"id": "B"}}]},
        "bills": {"edges": [{"node": {"account": {"id": "B"}}}]},
    }
    for query in ('{ meter(id: "M-A") { id } }', "{ events { edges { cursor } } }", ISSUE):
        assert api.error(query)[0] == "FORBIDDEN"


def test_a_customer_does_not_see_the_last_tenants_use(api, office):
    office.supply("A", HOME | {"from": "2025-10-31"}, kwh="1")
    api.sign_in("customer", accounts=["A"])
    data = api.data('{ contract(id: "A:1") { usage(from: "2025-10-01") { kwh } } }')
    assert data["contract"]["usage"]["kwh"] == "24"


def test_a_customer_cannot_see_the_next_tenants_use_through_a_contract_of_the_past(api, office):
    office.supply("A", HOME, kwh="1")
    before = office.position
    api.mutate("endContract", "", {"contract": "A:1", "until": "2025-11-01"})
    office.load("readings", curve("M-A", "2025-11-01", "2025-11-02", MADRID, "1"))
    api.sign_in("customer", accounts=["A"])
    query = """query($outer: AsOf, $inner: AsOf) {
        contract(id: "A:1", asOf: $outer) { usage(asOf: $inner) { kwh } } }"""
    assert api.data(query, inner=before)["contract"]["usage"]["kwh"] == "745"
    answer = api.answer(query, outer=before, inner=office.position)
    assert answer["data"]["contract"]["usage"] is None
    assert answer["errors"][0]["extensions"]["code"] == "FORBIDDEN"


def test_a_device_adds_readings_to_its_own_meter_and_no_more(api):
    api.sign_in("device", meters=["M"])

    def codes(meter, reading):
        given = {"meter": meter, "readings": [reading], "reason": "Any"}
        return [error["code"] for error in api.mutate("recordReadings", "", given)["errors"]]

    assert codes("M", READING) == []
    assert codes("N", READING) == codes("M", READING | {"kwh": "0"}) == ["FORBIDDEN"]


def test_an_unexpected_error_shows_no_internals(api, monkeypatch):
    monkeypatch.setattr(accounts, "find_accounts", lambda *_: 1 / 0)
    assert api.error('{ account(id: "A") { id } }') == (
        "INTERNAL",
        "The server failed. Its log has the cause.",
    )
