import pytest

from tests.support.ledgers import FLAT, correct
from tests.support.office import OCTOBER


@pytest.fixture
def billed(office):
    for account in "AB":
        office.supply(account, FLAT, kwh="1", until="2025-11-04")
    office.json("bill", *OCTOBER, "--issued", "2025-11-01")
    return office


def test_what_is_due_can_be_previewed_and_issued(api, office):
    office.supply("A", FLAT, kwh="1")
    fields, given = "numbers previews { total } failures { code from }", {"issued": "2025-12-01"}
    dry = api.mutate("issueBills", fields, given | {"dryRun": True})
    assert (dry["numbers"], dry["previews"]) == ([], [{"total": "74400"}])
    done = api.mutate("issueBills", fields, given)
    assert done["numbers"] == ["CO-000001"]
    assert done["failures"] == [{"code": "MISSING_READINGS", "from": "2025-11-01"}]


def test_a_correction_is_found_made_explained_and_retracted(api, billed):
    mistake = correct(billed, "M-A", "2025-10-05", "2025-10-06", 0)
    pending = "{ pendingCorrections { corrections { after causes { reason } } } }"
    assert api.data(pending)["pendingCorrections"]["corrections"] == [
        {"after": "72000", "causes": [{"reason": "Misread"}]}
    ]
    links = "cancelledBy { total isCreditNote } replacedBy { total replaces { number } }"
    done = api.mutate("rebill", f"result {{ corrections {{ bill {{ {links} }} }} }}", {})
    assert done["result"]["corrections"][0]["bill"] == {
        "cancelledBy": {"total": "-74400", "isCreditNote": True},
        "replacedBy": {"total": "72000", "replaces": {"number": "CO-000001"}},
    }
    found = api.data('{ compareBills(number: "CO-000003") { differences { what after } } }')
    assert {"what": "energy: quantity", "after": "720"} in found["compareBills"]["differences"]
    given = {"position": mistake, "reason": "Wrong meter"}
    undone = api.mutate("retractImport", "retraction { retracted }", given)
    assert undone["retraction"] == {"retracted": {"readings.corrected": 1}}


def test_money_is_posted_and_reported_as_of_any_position(api, billed):
    before = billed.position
    payment = {"account": "A", "amount": "400", "reference": "P", "date": "2025-11-10"}
    refused = api.mutate("recordPayments", "", {"payments": [payment, payment | {"amount": "1"}]})
    assert refused["errors"][0]["path"] == ["payments", "1", "reference"]
    assert api.mutate("recordPayments", "posted", {"payments": [payment]})["posted"] == 1
    deposit = {"kind": "DEPOSIT", "account": "A", "amount": "9"}
    [reference] = api.mutate("postEntry", "references", deposit)["references"]
    assert api.mutate("postEntry", "", deposit | {"kind": "BILL"})["errors"][0]["path"] == ["kind"]
    api.mutate("reverseEntry", "", {"reference": reference, "reason": "Bounced"})
    api.mutate("setBillingPolicy", "", {"stages": [{"name": "reminder", "days": 3}]})
    found = api.data(
        """query($then: AsOf) {
            account(id: "A") {
                balance  then: balance(asOf: $then)
                standing(on: "2025-11-24") { stage deposit debts { allocations { amount } } }
                statement(until: "2025-12-01") { lines { balance } }
            }
            trialBalance(asOf: $then) { ledgerAccount debit }
            journal(last: 1) { edges { node { kind postings { ledgerAccount debit } } } }
            debtors(last: 1, on: "2025-11-24") { edges { node { accountId ageing { days1To30 } } } }
        }""",
        then=before,
    )
    assert found["account"] == {
        "balance": "74000.00",
        "then": "74400.00",
        "standing": {
            "stage": "reminder",
            "deposit": "0.00",
            "debts": [{"allocations": [{"amount": "400.00"}]}],
        },
        "statement": {"lines": [{"balance": "74400.00"}, {"balance": "74000.00"}]},
    }
    assert found["trialBalance"][0] == {"ledgerAccount": "receivable", "debit": "148800.00"}
    reversal = found["journal"]["edges"][0]["node"]
    assert reversal["kind"] == "REVERSAL"
    assert reversal["postings"][0] == {"ledgerAccount": "deposits", "debit": "9.00"}
    assert found["debtors"]["edges"] == [
        {"node": {"accountId": "B", "ageing": {"days1To30": "74400.00"}}}
    ]


def test_lateness_as_of_an_instant_is_judged_on_its_day_at_the_supply_point(api, billed):
    found = api.data('{ account(id: "A", asOf: "2100-01-01T00:00Z") { standing { on } } }')
    assert found["account"]["standing"]["on"] == "2099-12-31"


def test_a_customer_sees_their_own_cost_so_far_and_corrections_and_nobody_elses(api, billed):
    for meter in ("M-A", "M-B"):
        correct(billed, meter, "2025-10-05", "2025-10-06", 0)
    billed.json("rebill")
    api.sign_in("customer", accounts=["B"])
    assert api.data("""{
        account(id: "B") { balance openPeriods(on: "2025-11-06") { until cost { total } } }
        theirs: compareBills(number: "CO-000001") { after }
        mine: compareBills(number: "CO-000002") { after }
    }""") == {
        "account": {
            "balance": "72000.00",
            "openPeriods": [{"until": "2025-12-01", "cost": {"total": "7200"}}],
        },
        "theirs": None,
        "mine": {"after": "72000"},
    }
    for query in (
        "{ trialBalance { debit } }",
        "{ journal { edges { cursor } } }",
        "{ debtors { edges { cursor } } }",
        "{ pendingCorrections { refused { before } } }",
        '{ compareBills(number: "CO-000002") { causes { actor } } }',
    ):
        assert api.error(query)[0] == "FORBIDDEN"


@pytest.mark.parametrize(
    "call",
    [
        "rebill(input: {})",
        "issueBills(input: {})",
        "retractImport(input: {position: 1})",
        "recordPayments(input: {payments: []})",
        'postEntry(input: {kind: REFUND, account: "A"})',
        'reverseEntry(input: {reference: "P"})',
        "setBillingPolicy(input: {})",
        'movePayment(input: {reference: "P", account: "A"})',
        'closeBooks(input: {until: "2025-01-01"})',
    ],
)
def test_an_auditor_does_not_change_the_ledger(api, call):
    api.sign_in("auditor")
    assert api.error(f"mutation {{ {call} {{ position }} }}")[0] == "FORBIDDEN"
