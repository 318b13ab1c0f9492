import json

import pytest

from tests.support.ledgers import FLAT, correct, two_bills
from tests.support.office import OCTOBER
from tests.support.tampering import rehash, sql


@pytest.fixture
def billed(office):
    """CO-000001 in November, and the other three in December. The last replaces the first."""
    two_bills(office).supply("B", FLAT, kwh="2")
    office.json("bill", *OCTOBER, "--account", "B", "--issued", "2025-12-02")
    correct(office, "M-A", "2025-10-05", "2025-10-06", 0)
    office.json("rebill", "--issued", "2025-12-03")
    return office


def drawn(office, size, seed, *options):
    sample = office.json("audit", "sample", "--size", size, "--seed", seed, *options)
    return sample["population"], [int(bill["number"][3:]) for bill in sample["bills"]]


def test_a_sample_is_the_bills_whose_hashes_with_the_seed_are_lowest(billed):
    # As `printf s1:CO-000001 | sha256sum` ranks them.
    assert drawn(billed, 2, "s1") == (4, [1, 4])
    assert drawn(billed, 9, "s1") == (4, [1, 4, 2, 3])
    assert drawn(billed, 3, "s2") == (4, [4, 1, 3])
    assert drawn(billed, 2, "s1", "--from", "2025-12-01", "--until", "2025-12-03") == (2, [2, 3])
    assert drawn(billed, 2, "s1", "--as-of", 1) == (0, [])
    assert "from 1 to 1,000" in billed.refused("audit", "sample", "--size", 0, "--seed", "s1")
    said = " ".join(billed.text("audit", "sample", "--size", 1, "--seed", "s1").split())
    assert "CO-CN-000001 Agrees Drew 1 of 4 bills" in said


def test_a_sampled_bill_that_does_not_replay_is_named(billed, sqlite_only):
    sql(billed, "UPDATE stored_events SET state = swap(state, '148800', '148900')")
    rehash(billed)
    outcome = billed.run("audit", "sample", "--size", 4, "--seed", "s1", "--json")
    replays = [bill["replays"] for bill in json.loads(outcome.out)["bills"]]
    assert (outcome.status, replays) == (1, [True, True, True, False])
    assert "CO-000003 of account B does not replay" in outcome.err


def test_an_auditor_draws_the_same_sample_through_the_api(billed, api):
    api.sign_in("auditor")
    query = '{ billSample(size: 1, seed: "s2") { population bills { number from replays } } }'
    assert api.data(query)["billSample"] == {
        "population": 4,
        "bills": [{"number": "CO-000004", "from": "2025-10-01", "replays": True}],
    }
