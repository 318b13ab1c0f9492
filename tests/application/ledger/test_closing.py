import json

import pytest

from tests.support.ledgers import FLAT, correct, pay, retract, two_bills
from tests.support.office import HOME, OCTOBER
from tests.support.tampering import sql

NOVEMBER = ("--from", "2025-11-01", "--until", "2025-12-01")
CLOSE = ("close", "--until", "2025-12-01")
WHY = ("--reason", "Generated")


@pytest.fixture
def billed(office):
    return two_bills(office)


def closed_figures(office):
    reports = [("journal",), ("statement", "A"), ("statement", "B"), ("revenue",)]
    figures = [office.json(*report, *NOVEMBER) for report in reports]
    return [*figures, office.json("trial-balance", "--until", "2025-12-01")]


def test_the_figures_of_closed_days_never_change_whatever_arrives(billed):
    billed.supply("B", FLAT, kwh="1")
    row = {"account": "A", "date": "2025-11-10", "amount": 100, "reference": "FILE"}
    imported = billed.load("payments", [row])["position"]
    for reference in ("BOUNCED", "MOVED"):
        pay(billed, 200, reference, day="2025-11-11")
    billed.json("post", "write-off", "A", "--bill", "CO-000001", "--date", "2025-11-25", *WHY)
    billed.json(*CLOSE)
    before = closed_figures(billed)

    pay(billed, 400, "LATE", "--bill", "CO-000001", day="2025-11-12")
    billed.json("reverse", "BOUNCED", "--date", "2025-11-13", *WHY)
    billed.json("move-payment", "MOVED", "B", *WHY)
    retract(billed, imported)
    billed.json("bill", *OCTOBER, "--account", "B", "--issued", "2025-12-01")
    correct(billed, "M-A", "2025-10-05", "2025-10-06", 0)
    billed.json("rebill", "--issued", "2025-12-01")
    billed.json("rebuild")

    assert closed_figures(billed) == before
    assert billed.json("revenue", "--from", "2025-12-01", "--until", "2100-01-01")["ok"]
    billed.text("audit", "verify")


def test_a_late_entry_is_booked_on_the_first_open_day_and_keeps_its_own(billed):
    billed.json(*CLOSE)
    [said] = pay(billed, 74400, "LATE", day="2025-11-12")["warnings"]
    assert "closed before 2025-12-01, so an entry with an earlier date is booked on that" in said
    billed.json("close", "--until", "2026-01-01")
    row = billed.json("journal", "--from", "2025-12-01", "--until", "2025-12-02")[-1]
    assert (row["reference"], row["day"], row["dated"]) == ("LATE", "2025-12-01", "2025-11-12")
    assert "Booked on 2025-12-01" in billed.text("statement", "A")
    assert billed.json("balance", "A", "--on", "2025-11-30")["overdue"] == "0.00"


def test_a_bill_with_a_closed_date_is_booked_later_and_due_by_its_own(office):
    office.supply("A", FLAT, kwh="1")
    office.json(*CLOSE)
    office.json("bill", *OCTOBER, "--issued", "2025-11-01")
    correct(office, "M-A", "2025-10-05", "2025-10-06", 0)
    office.json("rebill", "--issued", "2025-11-05")
    assert office.json("journal", *NOVEMBER) == []
    lines = office.json("statement", "A")["lines"]
    assert [(line["booked"], line["day"], line["due"]) for line in lines] == [
        ("2025-12-01", "2025-11-01", "2025-11-21"),
        ("2025-12-01", "2025-11-05", None),
        ("2025-12-01", "2025-11-05", "2025-11-21"),
    ]


def test_a_closing_moves_only_forward_and_not_past_today(billed):
    first = billed.json(*CLOSE, "--key", "K", *WHY)
    assert billed.json(*CLOSE, "--key", "K", *WHY) == first
    for day in ("2025-12-01", "2025-11-01"):
        assert "already closed before 2025-12-01" in billed.refused("close", "--until", day)
    assert "since it is still" in billed.refused("close", "--until", "2162-01-01")
    [closing] = billed.json("closings")
    assert (closing["from"], closing["until"], closing["reason"]) == (None, "2025-12-01", WHY[1])
    assert "2025-12-01" in billed.text("closings")


def test_a_preview_warns_of_unissued_and_stale_bills_and_writes_nothing(billed):
    billed.supply("B", FLAT, kwh="1")
    position = correct(billed, "M-A", "2025-10-05", "2025-10-06", 0)
    done = billed.json("close", "--until", "2025-11-15", "--preview")
    assert (done["unissued"], done["stale"], billed.position) == (1, 1, position)
    assert ["account B" in done["warnings"][0], "account A" in done["warnings"][1]] == [True, True]
    assert done["report"]["currencies"][0]["controls"]["closing_receivable"] == "74400.00"
    assert "Nothing was written" in billed.text("close", "--until", "2025-11-15", "--preview")


def test_revenue_gives_each_figure_and_the_totals_that_prove_it(billed):
    billed.supply("ES", HOME, kwh="1")
    billed.json("bill", *OCTOBER, "--account", "ES", "--issued", "2025-12-02")
    correct(billed, "M-A", "2025-10-05", "2025-10-06", 0)
    billed.json("rebill", "--issued", "2025-12-03")
    before = billed.position
    for entry in ("deposit A 500", "deposit-release A 200", "adjustment A -50", "write-off A"):
        billed.json("post", *entry.split(), "--date", "2025-12-04", *WHY)
    pay(billed, 1000, "P")
    december = "revenue", "--from", "2025-12-01", "--until", "2026-01-01"
    report = billed.json(*december)
    pesos, euros = report["currencies"]
    assert pesos["revenue"] == [{"code": "energy", "amount": "69600.00"}]
    names = "adjustments", "write_offs", "recoveries", "cash", "deposits"
    assert [float(pesos[name]) for name in names] == [-50, 143750, 1000, 1500, 300]
    assert {name: float(value) for name, value in pesos["controls"].items()} == {
        "bills": 2,
        "bills_total": 144000,
        "credit_notes": 1,
        "credit_notes_total": -74400,
        "documents_total": 69600,
        "lines_total": 69600,
        "debits": 364900,
        "credits": 364900,
        "opening_receivable": 74400,
        "movements": -74400,
        "closing_receivable": 0,
    }
    assert (euros["revenue_total"], euros["taxes"]) == (
        "34.14",
        [{"code": "vat", "amount": "7.17"}],
    )
    assert [(run["first"], run["last"]) for run in report["series"]] == [
        ("CO-000002", "CO-000003"),
        ("CO-CN-000001", "CO-CN-000001"),
        ("ES-000001", "ES-000001"),
    ]
    assert (report["ok"], report["closed"]) == (True, False)
    assert billed.json(*december, "--as-of", before)["currencies"][0]["cash"] == "0.00"
    assert "Total revenue 69,600.00" in " ".join(billed.text(*december).split())


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        ("UPDATE ledger_entries SET entry = replace(entry, '72000', '72001')", "do not give the"),
        ("DELETE FROM ledger_entries WHERE entry LIKE '%CO-000001%'", "on no day: CO-000001"),
    ],
)
def test_a_control_total_that_fails_is_named_and_the_exit_status_is_1(
    billed, sqlite_only, damage, cause
):
    sql(billed, damage)
    outcome = billed.run("revenue", "--from", "2025-11-01", "--until", "2026-01-01", "--json")
    assert (outcome.status, json.loads(outcome.out)["ok"]) == (1, False)
    assert cause in outcome.err


def test_an_auditor_reads_what_was_closed_through_the_api(billed, api):
    fields = "preview warnings report { closed currencies { revenueTotal } }"
    for preview in (True, False):
        done = api.mutate("closeBooks", fields, {"until": "2025-12-01", "preview": preview})
        figures = [{"revenueTotal": "74400.00"}]
        assert done["report"] == {"closed": not preview, "currencies": figures}
    assert api.mutate("closeBooks", "", {"until": "2025-12-01"})["errors"][0]["path"] == ["until"]
    api.sign_in("auditor")
    assert api.data("""{
        closings { from until }
        revenue(from: "2025-11-01", until: "2025-12-01") {
            ok series { last gaps { first } } currencies { controls { bills } }
        }
    }""") == {
        "closings": [{"from": None, "until": "2025-12-01"}],
        "revenue": {
            "ok": True,
            "series": [{"last": "CO-000001", "gaps": []}],
            "currencies": [{"controls": {"bills": 1}}],
        },
    }
