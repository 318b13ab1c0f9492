import time

import jwt
import pytest
from cryptography.hazmat.primitives.asymmetric import ec

from contador.adapters.http.oidc import OidcIssuer
from tests.support.api import Api, nodes
from tests.support.office import HOME
from tests.support.servers import Peer

KEY, OTHER_KEY = (ec.generate_private_key(ec.SECP256R1()) for _ in "12")


@pytest.fixture
def issuer(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    public = jwt.algorithms.ECAlgorithm.to_jwk(KEY.public_key(), as_dict=True) | {"kid": "1"}
    with Peer() as peer:
        pages = {
            "/.well-known/openid-configuration": {"issuer": peer.url, "jwks_uri": f"{peer.url}/k"},
            "/k": {"keys": [public]},
        }
        peer.answer = lambda path: (200, {}, pages[path])
        yield peer


@pytest.fixture
def api(services, issuer):
    with Api(services, issuer=OidcIssuer(issuer.url, "contador", "realm.roles")) as client:
        yield client


def present(api, issuer, key=KEY, algorithm="ES256", **changes):
    claims = {"iss": issuer.url, "aud": "contador", "sub": "u1", "exp": time.time() + 60}
    claims |= {"realm": {"roles": ["other", "auditor"]}} | changes
    claims = {name: value for name, value in claims.items() if value is not None}
    token = jwt.encode(claims, key, algorithm, {"kid": "1"})
    api.headers["Authorization"] = f"Bearer {token}"
    return api.post("/graphql", json={"query": "{ viewer { actor role } }"})


def test_the_issuers_token_gives_its_role_and_the_keys_are_fetched_once(api, issuer):
    for _ in "12":
        viewer = present(api, issuer).json()["data"]["viewer"]
        assert viewer == {"actor": "oidc:u1", "role": "AUDITOR"}
    assert len(issuer.requests) == 2


def test_a_customer_has_the_accounts_of_their_claim_and_by_default_none(api, issuer, office):
    office.load("contracts", [{"account": each, "meter": each, **HOME} for each in "AB"])
    for claim, seen in ((["B"], [{"id": "B"}]), (None, [])):
        present(api, issuer, realm={"roles": "customer"}, contador_accounts=claim)
        assert nodes(api.data("{ accounts { edges { node { id } } } }")["accounts"]) == seen


def test_a_token_that_is_wrong_in_any_way_is_refused(api, issuer):
    for changes in (
        {"aud": "another"},
        {"aud": None},
        {"iss": f"{issuer.url}/another"},
        {"exp": time.time() - 1},
        {"exp": None},
        {"sub": None},
        {"nbf": time.time() + 600},
        {"realm": {"roles": ["administrator"]}},
        {"realm": None},
        {"key": OTHER_KEY},
        {"key": None, "algorithm": "none"},
        {"key": "k" * 32, "algorithm": "HS256"},
    ):
        assert present(api, issuer, **changes).status_code == 401, changes


def test_an_issuer_that_is_down_is_not_asked_again_at_once(api, issuer):
    issuer.answer = lambda path: (503, {}, None)
    for _ in "12":
        assert "cannot be reached" in present(api, issuer).text
    assert len(issuer.requests) == 1


def test_an_issuer_needs_an_audience_and_https(office):
    assert "together" in office.refused("serve", "--oidc-issuer", "http://127.0.0.1")
    assert "https" in office.refused("serve", "--oidc-issuer", "x", "--oidc-audience", "y")
