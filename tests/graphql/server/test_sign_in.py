import io
from datetime import timedelta

import pytest
from argon2 import PasswordHasher

from contador.application.access import users
from contador.graphql.server import sign_in
from contador.ops.wiring import now, open_services
from tests.support.api import Api, nodes
from tests.support.office import HOME

PASSWORD = "a generated pássword"
CLERK = {"name": "Clerk", "password": PASSWORD, "role": "OPERATOR"}


@pytest.fixture
def later():
    """How far the server's clock is ahead."""
    return [timedelta()]


@pytest.fixture
def api(office, later, monkeypatch):
    monkeypatch.setattr(users, "_hasher", PasswordHasher(1, 8, 1))
    start = now()
    with (
        open_services(office.db, create=True, clock=lambda: start + later[0]) as b,
        Api(b) as client,
    ):
        assert client.mutate("addUser", "", CLERK)["errors"] == []
        yield client


def attempt(api, password=PASSWORD, name="clerk"):
    return api.post("/sign-in", json={"name": name, "password": password})


def session(api, *given):
    return {"Authorization": f"Bearer {attempt(api, *given).json()['token']}"}


def ask(api, headers, query="{ viewer { actor role accounts } }"):
    answer = api.post("/graphql", json={"query": query}, headers=headers)
    return answer.json()["data"].popitem()[1] if answer.status_code == 200 else answer.status_code


@pytest.mark.usefixtures("sqlite_only")
def test_a_user_from_the_command_line_signs_in_and_only_hashes_are_kept(
    office, services, monkeypatch
):
    office.supply("A", HOME)
    assert office.json("user", "list") == []
    monkeypatch.setattr("sys.stdin", io.StringIO(f"{PASSWORD}\n"))
    office.json("user", "add", "a", "--role", "customer", "--account", "A")
    with Api(services) as api:
        headers = session(api, PASSWORD.replace("á", "a\u0301"), "A")
        assert ask(api, headers) == {"actor": "user:a", "role": "CUSTOMER", "accounts": ["A"]}
        stored = b"".join(path.read_bytes() for path in office.folder.glob("*.db*"))
        assert b"$argon2id$" in stored
        assert PASSWORD.encode() not in stored
        assert headers["Authorization"][7:].encode() not in stored
        changed = office.json("user", "change", "a", "--role", "auditor")
        assert changed == {"name": "a", "role": "auditor", "accounts": []}
        assert ask(api, headers) == 401
    office.json("user", "remove", "a")
    assert "no user" in office.refused("user", "remove", "a")


def test_an_unknown_name_is_answered_and_throttled_as_a_wrong_password_is(api):
    known, unknown = (
        [(each.status_code, each.text) for each in (attempt(api, "x", name) for _ in range(6))]
        for name in ("clerk", "nobody")
    )
    assert known == unknown
    assert [status for status, _ in known] == [401] * 5 + [429]


def test_after_five_failures_the_wait_doubles_and_holds_for_the_right_password(api, later):
    for _ in range(5):
        attempt(api, "wrong")
    assert attempt(api).headers["Retry-After"] == "30"
    later[0] += timedelta(seconds=30)
    assert attempt(api, "wrong").status_code == 401
    assert attempt(api).headers["Retry-After"] == "60"
    later[0] += timedelta(seconds=60)
    assert [attempt(api, each).status_code for each in (PASSWORD, "x", PASSWORD)] == [200, 401, 200]


def test_one_address_cannot_try_name_after_name(api, monkeypatch):
    monkeypatch.setattr(sign_in, "SIGN_INS_PER_MINUTE", 2)
    assert [attempt(api, "x", name).status_code for name in "abc"] == [401, 401, 429]


def test_a_session_ends_with_signing_out_with_time_and_with_its_user(api, later):
    first, second = session(api), session(api)
    assert ask(api, first, "mutation { signOut { errors { code } } }") == {"errors": []}
    assert (ask(api, first), ask(api, second)["role"]) == (401, "OPERATOR")
    later[0] += timedelta(hours=12)
    assert ask(api, second) == 401
    third = session(api)
    api.mutate("removeUser", "", {"name": "clerk"})
    api.mutate("addUser", "", CLERK)
    assert ask(api, third) == 401


def test_changing_your_password_needs_the_old_one_and_ends_your_sessions(api):
    headers = session(api)

    def change(current):
        given = f'{{currentPassword: "{current}", password: "another password"}}'
        query = f"mutation {{ changePassword(input: {given}) {{ errors {{ path }} }} }}"
        return ask(api, headers, query)["errors"]

    assert change("wrong") == [{"path": ["currentPassword"]}]
    assert change(PASSWORD) == []
    assert (ask(api, headers), attempt(api).status_code) == (401, 401)
    assert attempt(api, "another password").status_code == 200


@pytest.mark.parametrize(
    ("given", "code", "path"),
    [
        ({}, "CONFLICT", "name"),
        ({"name": "b", "password": "short"}, "INVALID", "password"),
        ({"name": "b", "role": "DEVICE"}, "INVALID", "role"),
        ({"name": "b", "role": "CUSTOMER"}, "INVALID", "accounts"),
        ({"name": "b", "role": "CUSTOMER", "accounts": ["Z"]}, "NOT_FOUND", "accounts"),
    ],
)
def test_a_bad_user_is_refused(api, given, code, path):
    [error] = api.mutate("addUser", "", CLERK | given)["errors"]
    assert (error["code"], error["path"]) == (code, [path])
    assert nodes(api.data("{ users { edges { node { name } } } }")["users"]) == [{"name": "clerk"}]


@pytest.mark.parametrize("body", [b"", b"[]", b'{"name": 1}', b'{"name": "\xff", "password": ""}'])
def test_a_malformed_sign_in_is_refused(api, body):
    assert api.post("/sign-in", content=body).status_code == 400


def test_an_admin_creates_lists_and_revokes_tokens(api, office):
    made = api.mutate("createToken", "id token", {"role": "DEVICE", "meters": ["M"]})
    headers = {"Authorization": f"Bearer {made['token']}"}
    assert ask(api, headers, "{ viewer { meters permissions } }") == {
        "meters": ["M"],
        "permissions": ["RECORD_READINGS"],
    }
    api.mutate("revokeToken", "", {"id": made["id"]})
    assert ask(api, headers) == 401
    listed = nodes(api.data("{ tokens { edges { node { id revokedAt } } } }")["tokens"])
    assert [each["id"] for each in listed if each["revokedAt"]] == [made["id"]]
    assert "revoked" in office.text("token", "list")
