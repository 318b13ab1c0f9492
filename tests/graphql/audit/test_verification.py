import pytest

from tests.support.office import HOME, OCTOBER
from tests.support.tampering import sql

VERIFY = """query($kept: [String!]) {
    verification(checkpoints: $kept) { ok checks problems { check position } }
}"""
BUNDLE = '{ auditBundle(account: "A", from: "2025-10-01", until: "2025-11-01") { text publicKey } }'
ERASE = 'mutation { eraseCustomer(input: {customer: "A", reason: "Asked"}) { erased } }'


def test_an_auditor_keeps_a_checkpoint_takes_a_bundle_and_finds_tampering(api, office):
    office.supply("A", HOME)
    office.json("bill", *OCTOBER)
    api.sign_in("auditor")
    kept = api.data("{ checkpoint { text } }")["checkpoint"]["text"]
    data = api.data(VERIFY, kept=[kept])["verification"]
    assert (data["ok"], "checkpoints" in data["checks"]) == (True, True)
    bundle = api.data(BUNDLE)["auditBundle"]
    path = office.file(bundle["text"], "bundle.json")
    assert office.json("audit", "verify", path, "--public-key", bundle["publicKey"])["bills"] == 1
    sql(office, "UPDATE stored_events SET state = flip(state, 80) WHERE rowid = 4")
    assert api.data(VERIFY)["verification"]["problems"] == [{"check": "chains", "position": 4}]
    assert api.error(VERIFY, kept=["{}"])[0] == "INVALID"


def test_an_auditor_verifies_and_signs_from_the_last_checkpoint(api, office):
    verify = """query($since: String, $key: String) {
        verification(since: $since, publicKey: $key) { ok since unchecked } }"""
    sign = "query($since: String) { checkpoint(since: $since) { position text } }"
    office.supply("A", HOME)
    kept = api.data(sign)["checkpoint"]
    office.json("bill", *OCTOBER)
    report = api.data(verify, since=kept["text"])["verification"]
    assert (report["ok"], report["since"]) == (True, kept["position"])
    assert report["unchecked"][0].startswith("Not checked: the events before")
    assert not api.data(verify, since=kept["text"], key="00")["verification"]["ok"]
    assert api.data(sign, since=kept["text"])["checkpoint"]["position"] == office.position
    assert api.error(sign, since="{}")[0] == "INVALID"


def test_an_erased_customer_has_no_name_as_of_any_position(api, office):
    office.supply("A", HOME, name="Generated Holder")
    before = office.position
    refused = api.mutate("eraseCustomer", "erased", {"customer": "A"})
    assert refused["errors"][0]["code"] == "REASON_REQUIRED"
    assert api.data(ERASE) == {"eraseCustomer": {"erased": True}}
    data = api.data(f'{{ account(id: "A", asOf: {before}) {{ customer {{ name }} }} }}')
    assert data["account"]["customer"]["name"] is None


@pytest.mark.parametrize(
    ("role", "query"), [("crew", VERIFY), ("crew", BUNDLE), ("operator", ERASE)]
)
def test_other_roles_may_not(api, role, query):
    api.sign_in(role)
    assert api.error(query)[0] == "FORBIDDEN"
