"""These walk the schema, so a field is tested from the day that it is added."""

import json
import tomllib
from functools import cache
from pathlib import Path

import pytest
import strawberry
from graphql import get_named_type, is_leaf_type

from contador.domain.core.permissions import Principal, Role
from contador.graphql import schema
from contador.graphql.core.fields import resolver
from contador.graphql.server import limits
from tests.support.office import HOME, OCTOBER
from tests.support.walking import ROOTS, call, fields_of, granted, reachable, selection

CUSTOMER = Principal("", Role.CUSTOMER)


def test_a_root_field_with_no_rule_stops_the_schema_from_being_built(monkeypatch):
    class Area:
        @strawberry.type
        class Queries:
            @resolver("It has no rule.")
            def secret(self) -> int:
                return 1

    monkeypatch.setattr(schema, "_MODULES", [Area])
    with pytest.raises(TypeError, match="secret does not say who may use it"):
        schema._root("Query", "Queries")


@pytest.mark.parametrize("role", [each for each in Role if each is not Role.ADMIN])
def test_every_root_field_refuses_every_role_that_lacks_its_permission(api, office, services, role):
    office.load("contracts", [{"account": "A", "meter": "A", **HOME}])
    api.sign_in(role, accounts=["A"] if role is Role.CUSTOMER else [])
    position, codes = services.log.position, {}
    for operation, root in ROOTS.items():
        for name, field in root.fields.items():
            if granted(Principal("", role), field):
                continue
            inside = "" if is_leaf_type(get_named_type(field.type)) else "{ __typename }"
            query = f"{operation} {{ {call(name, field, 'A')} {inside} }}"
            if operation == "subscription":
                with api.subscribed(query) as following:
                    codes[query] = following()
            else:
                codes[query] = api.error(query)[0]
    assert {query: code for query, code in codes.items() if code != "FORBIDDEN"} == {}
    assert codes
    assert services.log.position == position


@pytest.mark.parametrize("role", [Role.CUSTOMER, Role.CREW, Role.DEVICE])
def test_a_confined_role_reaches_only_what_it_has_been_granted(role):
    grants = tomllib.loads((Path(__file__).parent / "grants.toml").read_text("utf-8"))
    listed = " ".join([grants["everyone"], grants[role]]).split()
    reached = reachable(Principal("", role))
    names = {*reached, *(f"{kind}.{field}" for kind, fields in reached.items() for field in fields)}
    assert names - set(listed) == set(), "Guard it, or check it and add it to grants.toml"


def test_an_auditor_reads_every_field_and_changes_only_their_own_session():
    auditor = Principal("", Role.AUDITOR)
    for root in (ROOTS["query"], ROOTS["subscription"]):
        # A pull gives the caller's own work, and an auditor has none.
        assert root.fields.keys() - fields_of(root, auditor).keys() <= {"pullWork"}
    assert set(fields_of(ROOTS["mutation"], auditor)) == {"signOut", "changePassword"}


def test_to_a_customer_all_that_is_anothers_is_as_if_it_did_not_exist(api, office, monkeypatch):
    monkeypatch.setattr(limits, "HIGHEST_COST", 10**12)
    monkeypatch.setattr(limits, "DEEPEST_QUERY", 30)
    office.supply("THEIRS", HOME, name="THEIRS", customer="THEIRS")
    office.supply("OWN", HOME, name="OWN")
    office.json("bill", *OCTOBER)
    api.sign_in("customer", accounts=["OWN"])

    @cache
    def answer(query):
        found = api.answer(query)
        errors = [(each["message"], each["extensions"]) for each in found.get("errors", ())]
        assert all("path" in each for each in found.get("errors", ())), "It must be valid"
        assert "INTERNAL" not in str(errors), query
        return json.dumps([found["data"], errors])

    def asked(name, field, text, deep=False):
        return answer(
            f"{{ {call(name, field, text)} {selection(field, CUSTOMER, text, deep=deep)} }}"
        )

    own = ""
    for name, field in fields_of(ROOTS["query"], CUSTOMER).items():
        nobody = asked(name, field, "NOBODY")
        for each in ("THEIRS", "THEIRS:1", "M-THEIRS", "ES-000002"):
            assert asked(name, field, each).replace(each, "NOBODY") == nobody, (name, each)
        mine = [
            each for each in ("OWN", "OWN:1", "ES-000001") if asked(name, field, each) != nobody
        ]
        own += "".join(asked(name, field, each, deep=True) for each in ["", *mine])
    assert "M-OWN" in own
    assert "THEIRS" not in own
    assert "ES-000002" not in own
