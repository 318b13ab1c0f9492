import json
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from decimal import Decimal

import pytest

from contador.application.audit.invariants import ledger_violations
from contador.application.billing.rating import Rater
from contador.application.billing.rebilling import rebill
from contador.domain.core.events import CommandMeta
from contador.ops.wiring import open_services
from tests.support.bills import amounts
from tests.support.ledgers import FLAT, correct, documents, owed, periods, read
from tests.support.messages import english
from tests.support.office import HOME, MADRID, MEXICO, OCTOBER, curve
from tests.support.stores import file_of

NEW_YEAR = ("--issued", "2026-01-05")


@pytest.fixture
def billed(office):
    """October to December for A, at 74,400, 72,000 and 74,400, and October for B."""
    office.supply("A", FLAT, kwh="1", until="2026-01-01")
    office.supply("B", FLAT | {"until": "2025-11-01"}, kwh="1")
    office.json("bill", "--issued", "2026-01-01")
    return office


def restate(office, **terms):
    row = {"account": "A", "meter": "M-A", **FLAT, **terms}
    return office.load("contracts", [row], "--reason", "Clerical error")["position"]


def test_a_reading_three_periods_late_corrects_its_bill_and_no_other(billed):
    position = correct(billed, "M-A", "2025-10-05", "2025-10-06", 2)
    done = billed.json("rebill", *NEW_YEAR)
    [correction] = done["corrections"]
    assert (done["corrected"], correction["before"], correction["after"]) == (1, "74400", "76800")
    assert {"what": "energy: quantity", "before": "744", "after": "768"} in correction[
        "differences"
    ]
    [cause] = correction["causes"]
    assert (cause["position"], cause["actor"], cause["reason"]) == (
        position,
        "cli:clerk",
        "Misread",
    )
    assert documents(billed)[4:] == [("CO-CN-000001", "-74400"), ("CO-000005", "76800")]
    assert owed(billed) == 76800 + 72000 + 74400
    again = billed.json("rebill", *NEW_YEAR)
    assert (again["corrected"], again["position"]) == (0, done["position"])
    assert billed.json("bill", *OCTOBER)["issued"] == 0


def test_a_dry_run_marks_the_bills_and_issues_nothing(billed):
    position = restate(billed, **{"from": "2025-11-21", "unit_cost": "50"})
    found = billed.json("rebill", "--dry-run", *NEW_YEAR)
    assert [each["after"] for each in found["corrections"]] == ["60000", "37200"]
    assert (found["corrected"], found["affected"], billed.position) == (0, 2, position)


def test_a_revision_that_leaves_the_figures_as_they_were_marks_nothing(office):
    office.supply("A", HOME)
    office.json("bill", *OCTOBER)
    price = {"tariff": "es/2.0TD", "from": "2025-10-01", "until": "2025-11-01"}
    old = amounts(office.json("bills")[0], "energy_toll", "price")[0]
    office.load("prices", [price | {"energy_toll.P1": "0.5"}], "--reason", "Erratum")
    assert office.json("rebill", "--dry-run")["affected"] == 1
    office.load("prices", [price | {"energy_toll.P1": old}], "--reason", "Erratum withdrawn")
    assert office.json("rebill")["corrected"] == 0


def test_only_bills_with_newer_inputs_are_computed_again(billed, monkeypatch):
    correct(billed, "M-B", "2025-10-05", "2025-10-06", 0)
    billed.json("post", "payment", "A", "5", "--reference", "P")
    rated, rate = [], Rater.rate

    def spy(self, log, jobs):
        rated.extend(job.contract.id for job in jobs)
        return rate(self, log, jobs)

    monkeypatch.setattr(Rater, "rate", spy)
    assert (billed.json("rebill")["corrected"], rated) == (1, ["B:1"])


def test_a_credit_note_mirrors_every_line_and_the_new_bill_keeps_the_first_tax_rates(office):
    office.supply("A", HOME)
    office.json("bill", *OCTOBER, "--issued", "2025-11-02")
    vat = {"tariff": "es", "from": "2025-12-01", "until": "", "vat_percent": "30"}
    office.load("prices", [vat], "--reason", "New law")
    assert office.json("rebill", *NEW_YEAR)["corrected"] == 0
    office.load("readings", curve("M-A", "2025-10-06", "2025-10-07", MADRID, 2), "--reason", "Fix")
    office.json("rebill", *NEW_YEAR)
    old, note, new = office.json("bills")
    assert [(e["code"], -Decimal(e["amount"])) for e in note["lines"]] == [
        (e["code"], Decimal(e["amount"])) for e in old["lines"]
    ]
    assert (note["kind"], note["cancels"], note["issued"]) == (
        "credit_note",
        "ES-000001",
        "2026-01-05",
    )
    assert (amounts(new, "vat", "price"), new["reissued"]) == (["21"], "2026-01-05")


def test_a_rise_after_the_limit_is_refused_by_name_but_a_refund_never_is(billed):
    correct(billed, "M-A", "2025-10-05", "2025-10-06", 2)
    correct(billed, "M-B", "2025-10-05", "2025-10-06", 0)
    status, out, err = billed.run("rebill", "--issued", "2026-06-02", "--json")
    assert (status, json.loads(out)["corrected"], json.loads(out)["refused"]) == (0, 1, 1)
    assert "limit in co is 5 months (Ley 142, art. 150)" in err
    assert "raised until 2026-06-01" in err
    assert (owed(billed, "A"), owed(billed, "B")) == (220800, 72000)
    assert billed.json("rebill", "--issued", "2026-06-01", "--dry-run")["refused"] == 0
    billed.json("policy", "--market", "co", "--back-billing-months", "6")
    assert billed.json("rebill", "--issued", "2026-06-02")["corrected"] == 1


def test_a_backdated_move_out_shortens_one_bill_and_only_credits_the_next(billed):
    position = restate(billed, until="2025-11-11")
    shortened, cancelled = billed.json("rebill", *NEW_YEAR)["corrections"]
    assert (shortened["after"], cancelled["after"], cancelled["replacement"]) == (
        "24000",
        None,
        None,
    )
    assert [each["name"] for each in cancelled["causes"]] == ["contract.ended"]
    assert cancelled["causes"][0]["position"] <= position
    assert owed(billed) == 74400 + 24000


def test_days_regained_by_a_later_move_out_go_on_the_bill_of_their_cycle(office):
    office.supply("A", FLAT | {"until": "2025-10-11"}, kwh="1")
    office.json("bill")
    restate(office, until="2025-10-21")
    run = office.json("bill")
    assert (run["issued"], periods(office)[-1]) == (1, ("2025-10-11", "2025-10-21"))
    assert any("until you run rebill" in notice for notice in run["notices"])
    assert office.json("rebill")["corrected"] == 2
    assert (periods(office)[-1], owed(office)) == (("2025-10-01", "2025-10-21"), 48000)


def test_a_bill_never_grows_into_days_that_another_has_taken(office):
    office.supply("A", FLAT | {"until": "2025-10-11"}, kwh="1")
    office.json("bill")
    restate(office, until="2025-11-01")
    office.json("bill", "--from", "2025-10-21", "--until", "2025-11-01")
    office.json("rebill")
    assert (periods(office)[-1], owed(office)) == (("2025-10-01", "2025-10-21"), 74400)


def test_a_later_bill_follows_the_one_whose_quota_it_shared(office):
    prices = {"energy": "1", **{f"block.{n}": "3" for n in (1, 2, 3, 4)}}
    farm = {"tariff": "mx/9CU", "from": "2025-10-01", "timezone": MEXICO, **prices}
    office.supply("A", farm, kwh="1", until="2025-12-01", quota_kwh="1000", voltage="low")
    office.json("bill", "--issued", "2025-12-01")
    assert amounts(office.json("bills")[1], "energy", "quantity") == ["256", "464"]
    office.load("readings", curve("M-A", "2025-10-05", "2025-10-06", MEXICO, 2), "--reason", "Fix")
    october, november = office.json("rebill", *NEW_YEAR)["corrections"]
    assert amounts(office.json("bills")[-1], "energy", "quantity") == ["232", "488"]
    assert [each["data"]["number"] for each in november["causes"]] == [october["replacement"]]
    assert office.json("rebill", *NEW_YEAR)["corrected"] == 0
    assert office.json("audit", "replay")["mismatches"] == 0


def test_six_workers_at_once_correct_each_bill_once(billed):
    restate(billed, unit_cost="50")

    def work(_):
        with open_services(billed.db) as services:
            return [
                e.credit_note for e in rebill(services, CommandMeta(actor="w")).result.corrections
            ]

    with ThreadPoolExecutor(6) as pool:
        notes = sorted(note for each in pool.map(work, range(6)) for note in each)
    assert notes == ["CO-CN-000001", "CO-CN-000002", "CO-CN-000003"]
    assert owed(billed) == 110400


def test_a_rebill_with_a_key_returns_its_first_result(billed):
    correct(billed, "M-A", "2025-10-05", "2025-10-06", 0)
    first = billed.json("rebill", "--key", "k")
    assert (first["corrected"], billed.json("rebill", "--key", "k")) == (1, first)


def test_one_account_can_be_rebilled_alone_and_never_before_its_bill(billed):
    for meter in ("M-A", "M-B"):
        correct(billed, meter, "2025-10-05", "2025-10-06", 0)
    assert "cannot be corrected on 2025-12-01" in billed.refused("rebill", "--issued", "2025-12-01")
    text = billed.text("rebill", "--account", "B")
    assert "74,400 to 72,000 COP (-2,400)" in text
    assert "Credit note CO-CN-000001 cancels it, and bill CO-000005 replaces it." in text
    assert owed(billed, "A") == 220800


def test_any_two_versions_of_a_bill_are_explained(billed):
    causes = []
    for kwh in (2, 3):
        causes.append(correct(billed, "M-A", "2025-10-05", "2025-10-06", kwh))
        billed.json("rebill", *NEW_YEAR)

    def explained(*numbers):
        found = billed.json("explain", *numbers)
        return found["before"], found["after"], [each["position"] for each in found["causes"]]

    assert explained("CO-000006", "CO-000001") == ("74400", "79200", causes)
    assert explained("CO-000006") == ("76800", "79200", causes[1:])
    assert explained("CO-000001") == ("74400", "76800", causes[:1])
    assert "not another version" in billed.refused("explain", "CO-000001", "CO-000002")
    assert "has no other version" in billed.refused("explain", "CO-000002")


def test_replay_and_the_invariants_catch_an_altered_credit_note(billed):
    correct(billed, "M-A", "2025-10-05", "2025-10-06", 0)
    billed.json("rebill")
    report = billed.json("audit", "replay")
    assert (report["bills"], report["credit_notes"], report["mismatches"]) == (5, 1, 0)
    with closing(sqlite3.connect(file_of(billed))) as connection, connection:
        where = "WHERE originator_id = 'bill/CO-CN-000001'"
        [(state,)] = connection.execute(f"SELECT state FROM stored_events {where}")
        altered = state.replace(b"-74400", b"-94400", 1)
        connection.execute(f"UPDATE stored_events SET state = ? {where}", [altered])
    assert "issued -94400, replayed -74400" in billed.refused("audit", "replay")
    with open_services(billed.db) as services:
        assert [english(each.message) for each in ledger_violations(services.log.view())] == [
            "The lines of CO-CN-000001 add up to -74400.00, not -94400.",
            "CO-CN-000001 does not mirror CO-000001.",
        ]


def test_an_estimated_bill_is_replaced_even_if_the_estimate_proves_right(office):
    office.supply("A", FLAT, kwh="1", until="2025-10-20")
    read(office, "M-A", "2025-10-21", "2025-11-01", 1)
    office.json("estimate", *OCTOBER, "--reason", "Modem down")
    office.json("bill", *OCTOBER)
    assert office.json("rebill")["corrected"] == 0
    read(office, "M-A", "2025-10-20", "2025-10-21", 1)
    [correction] = office.json("rebill")["corrections"]
    assert (correction["before"], correction["after"]) == ("74400", "74400")
    assert office.json("rebill")["corrected"] == 0


def test_a_correction_to_the_meter_that_replaced_a_contracts_own_reaches_its_bill(office):
    office.supply("A", FLAT, kwh="1", until="2025-10-20")
    office.json("meter", "exchange", "M-A", "NEW", "--at", "2025-10-20 00:00")
    read(office, "NEW", "2025-10-20", "2025-11-01", 1)
    office.json("bill", *OCTOBER)
    correct(office, "NEW", "2025-10-25", "2025-10-26", 0)
    assert (office.json("rebill")["corrected"], owed(office)) == (1, 72000)
