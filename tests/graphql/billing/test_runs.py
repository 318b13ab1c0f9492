"""The command line, a mutation and a job are doors to one bill run, and to one rebill."""

import json

import pytest

from tests.support.ledgers import FLAT, correct
from tests.support.office import HOME, OCTOBER, Office

ASKED = {
    "a period": {"from": "2025-10-01", "until": "2025-11-01", "issued": "2025-12-01"},
    "what is due": {"issued": "2025-12-01"},
}
FAILURES = "failures { account: accountId contract: contractId code message findings from until }"
PREVIEWS = "previews { account: accountId contract: contractId from until currency total }"


def supplied(office):
    """A is read for October and November, and B not at all."""
    office.supply("A", FLAT, kwh="1", until="2025-12-01")
    office.load("contracts", [{"account": "B", "meter": "M-B", **FLAT}])
    return office


@pytest.fixture
def twin(office, tmp_path):
    """Another database like the API's, for the command line."""
    supplied(office)
    (folder := tmp_path / "twin").mkdir()
    return supplied(Office(folder))


def flags(asked):
    return [part for name, value in asked.items() for part in (f"--{name}", value)]


def run(office, *arguments):
    outcome = office.run(*arguments, "--json")
    assert outcome.status == 1
    return json.loads(outcome.out)


def without_remedies(failures):
    """Each door words its own remedy."""
    return [failure | {"message": failure["message"].split(". ")[0]} for failure in failures]


def figures(office):
    return [(bill["number"], bill["from"], bill["lines"]) for bill in office.json("bills")]


@pytest.mark.parametrize(("asked", "count"), [("a period", 1), ("what is due", 2)])
def test_both_doors_give_the_same_dry_run_and_the_same_run(api, office, twin, asked, count):
    asked = ASKED[asked]
    typed = run(twin, "bill", *flags(asked), "--dry-run")
    sent = api.mutate("issueBills", f"numbers {PREVIEWS} {FAILURES}", asked | {"dryRun": True})
    assert (sent["previews"], sent["numbers"]) == (typed["would_issue"], [])
    assert len(sent["previews"]) == len(sent["failures"]) == count

    typed = run(twin, "bill", *flags(asked))
    sent = api.mutate("issueBills", f"numbers {FAILURES}", asked)
    assert len(sent["numbers"]) == typed["issued"] == count
    assert without_remedies(sent["failures"]) == without_remedies(typed["failures"])
    assert figures(office) == figures(twin)


@pytest.mark.parametrize("asked", ASKED.values(), ids=ASKED)
def test_a_job_gives_the_same_run_too(api, office, twin, asked):
    typed, result = run(twin, "bill", *flags(asked)), api.job("startBillRun", asked)["result"]
    for name in ("issued", "failed", "totals"):
        assert result[name] == typed[name]
    assert figures(office) == figures(twin)


def test_both_doors_give_the_same_corrections(api, office, twin):
    for database in (office, twin):
        database.json("bill", "--account", "A", "--issued", "2025-12-01")
        correct(database, "M-A", "2025-10-05", "2025-10-06", 0)
    fields = "corrections { before after differences { what before after } }"
    [typed] = twin.json("rebill", "--dry-run")["corrections"]
    expected = {"before": "74400", "after": "72000", "differences": typed["differences"]}
    pending = api.data(f"{{ pendingCorrections {{ {fields} }} }}")["pendingCorrections"]
    assert pending["corrections"] == [expected]
    twin.json("rebill", "--issued", "2025-12-05")
    sent = api.mutate("rebill", f"result {{ {fields} }}", {"issued": "2025-12-05"})
    assert sent["result"]["corrections"] == [expected]
    assert figures(office) == figures(twin)


def test_each_door_names_its_own_way_to_give_a_period(api, office):
    assert "Give both --from and --until" in office.refused("bill", "--from", "2025-10-01")
    [error] = api.mutate("issueBills", "", {"from": "2025-10-01"})["errors"]
    assert error["message"] == "Give both `from` and `until`, or neither to bill whatever is due."
    api.headers["Accept-Language"] = "es"
    [error] = api.mutate("issueBills", "", {"from": "2025-10-01"})["errors"]
    assert (error["message"], error["path"]) == (
        "Indique `from` y `until`, o ninguno de los dos para facturar todo lo pendiente.",
        ["until"],
    )


def test_a_repeat_tells_the_first_runs_failure_in_its_own_language(api, office):
    office.supply("A", HOME)
    office.json("bill", "--from", "2025-10-01", "--until", "2025-10-11")
    asked = ASKED["a period"] | {"idempotencyKey": "october"}
    [failure] = api.mutate("issueBills", FAILURES, asked)["failures"]
    assert failure["message"].startswith("Bill ES-000001 already covers")
    api.headers["Accept-Language"] = "es"
    [failure] = api.mutate("issueBills", FAILURES, asked)["failures"]
    assert failure["message"].startswith("El recibo ES-000001 ya cubre")


def test_a_customer_is_not_given_the_notes_for_the_office(api, office):
    office.supply("A", HOME)
    prices = "tariff,from,until,energy_toll.P1\nes/2.0TD,2025-10-01,,0.5\n"
    office.load("prices", prices, "--reason", "Revised")
    query = """{ bill(number: "ES-000001") { notes }
        paperCheck(bill: "ES-000001", amounts: [{code: "total", amount: "1"}]) { notes } }"""
    note = 'The price "energy_toll.P1" is unverified.'
    assert f"Note: {note}" in office.text("bill", *OCTOBER)
    assert api.data(query) == {"bill": {"notes": [note]}, "paperCheck": {"notes": [note]}}
    api.sign_in("customer", accounts=["A"])
    assert api.data(query) == {"bill": {"notes": []}, "paperCheck": {"notes": []}}
