import pytest

from tests.support.ledgers import owed, read
from tests.support.office import OCTOBER
from tests.support.tenants import WHY, contracts, dated, exchange, row, said, spans


@pytest.fixture
def billed(office):
    """October's 744 kWh cost 74,400 pesos."""
    office.load("contracts", [row()])
    read(office, "M", "2025-09-20", "2025-11-01", 1)
    office.json("bill", *OCTOBER)
    return office


def amend(office, *arguments):
    return office.json("contract", *arguments, *WHY)


def test_a_voided_contract_is_credited_and_its_meter_goes_to_the_true_tenant(billed):
    done = amend(billed, "void", "A")
    assert [(state["id"], state["voided"]) for state in done["contracts"]] == [("A:1", True)]
    assert [correction["after"] for correction in done["pending"]["corrections"]] == [None]
    billed.load("contracts", [row("B")])
    billed.json("rebill")
    billed.json("bill", *OCTOBER)
    assert (owed(billed, "A"), owed(billed, "B")) == (0, 74400)
    assert billed.json("audit", "replay")["mismatches"] == 0
    billed.json("audit", "verify")


def test_a_voided_contracts_id_is_never_used_again(office):
    office.load("contracts", [row()])
    amend(office, "void", "A:1")
    assert office.load("contracts", [row(meter="N")])["contracts"] == ["A:2"]
    assert "A:1 was voided" in office.refused("contract", "void", "A:1", *WHY)


def test_a_preview_shows_the_bills_and_writes_nothing(billed):
    before = billed.position
    shown = billed.text("contract", "dates", "A", "--until", "2025-10-11", "--preview")
    assert "Nothing was written" in shown
    assert "74,400 to 24,000" in shown
    assert "--reason" in billed.refused("contract", "void", "A")
    assert billed.position == before


def test_a_repeat_with_the_same_key_gives_the_first_result(office):
    office.load("contracts", [row(), row(start="2025-11-01", stratum=5)])
    arguments = ("cycle", "A", "--months", 2, "--key", "k")
    assert amend(office, *arguments) == amend(office, *arguments)


def test_an_account_with_several_contracts_does_not_name_one(office):
    office.load("contracts", [row(), row(meter="N")])
    assert "Name one: A:1 or A:2" in office.refused("contract", "void", "A", *WHY)
    assert 'no contract "Z"' in office.refused("contract", "void", "Z", *WHY)


def test_a_later_start_is_rebilled_for_its_own_days(billed):
    amend(billed, "dates", "A", "--from", "2025-10-22")
    billed.json("rebill", "--issued", billed.json("bills")[0]["issued"])
    assert billed.json("bills")[-1]["from"] == "2025-10-22"
    assert billed.json("audit", "replay")["mismatches"] == 0


def test_either_end_moves_either_way_and_the_opening_day_stays(office):
    office.load("contracts", [row(until="2025-12-01")])
    for options, start, until in [
        (("--from", "2025-09-20"), "2025-09-20", "2025-12-01"),
        (("--until", "2025-11-01"), "2025-09-20", "2025-11-01"),
        (("--from", "2026-01-05", "--until", "2026-02-01"), "2026-01-05", "2026-02-01"),
        (("--no-end",), "2026-01-05", None),
    ]:
        amend(office, "dates", "A", *options)
        assert spans(office, "A") == {"A:1": ("M", start, until)}
    assert str(contracts(office, "A")["A:1"].opened) == "2025-10-01"


def test_the_terms_in_force_on_the_new_first_day_hold_from_it(office):
    rows = [row(), row(start="2025-11-01", stratum=5), row(start="2026-01-01", stratum=6)]
    office.load("contracts", rows)
    done = amend(office, "dates", "A", "--from", "2025-11-15")
    assert dated(office, "stratum") == {"2025-11-15": "5", "2026-01-01": "6"}
    assert "dated 2025-10-01 (stratum 4) are dropped" in said(done)
    assert "dated 2026-01-01 now lie beyond" in said(
        amend(office, "dates", "A", "--until", "2026-01-01")
    )
    assert "dated 2026-01-01 apply again" in said(amend(office, "dates", "A", "--no-end"))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("dates", "A"), "Give --from, --until or --no-end"),
        (("dates", "A", "--until", "2025-12-01", "--no-end"), "not both"),
        (("dates", "A", "--from", "2025-10-01"), "already has those dates"),
        (("dates", "A", "--from", "2025-11-01"), "would have no days"),
        (("dates", "A", "--no-end"), "already serves contract B:1 on 2025-11-01"),
        (("dates", "B", "--from", "2025-10-31"), "already serves contract A:1 on 2025-10-31"),
        (("cycle", "A"), "Give --months"),
        (("cycle", "A", "--months", 3), "cycle_months"),
        (("cycle", "A", "--anchor-day", 0), "anchor_day"),
        (("cycle", "A", "--months", 1, "--by-anchor"), "already has that cycle"),
        (("cycle", "A", "--months", 2, "--from", "2025-11-01"), "not in force on 2025-11-01"),
    ],
)
def test_a_command_that_cannot_or_need_not_be_done_is_refused(office, arguments, cause):
    position = office.load("contracts", [row(until="2025-11-01"), row("B", "2025-11-01")])[
        "position"
    ]
    assert cause in office.refused("contract", *arguments, *WHY)
    assert office.position == position


def test_days_of_a_contract_on_an_exchanged_meter_are_refused(office):
    office.load("contracts", [row(until="2025-10-20")])
    exchange(office, "M", "N", "2025-11-05 10:00")
    office.load("contracts", [row("B", "2025-12-01", meter="N")])
    assert "A:1" in office.refused("contract", "dates", "B", "--from", "2025-10-19", *WHY)
    assert "B:1" in office.refused("contract", "dates", "A", "--until", "2025-12-02", *WHY)


def test_a_start_moved_across_an_exchange_names_the_meter_then_in_place(office):
    office.load("contracts", [row()])
    exchange(office, "M", "N", "2025-11-05 10:00")
    assert "now names meter N" in said(amend(office, "dates", "A", "--from", "2025-11-06"))
    assert spans(office, "A") == {"A:1": ("N", "2025-11-06", None)}
    amend(office, "dates", "A", "--from", "2025-11-05")
    assert spans(office, "A") == {"A:1": ("M", "2025-11-05", None)}


def test_days_left_to_nobody_are_said_once(office):
    rows = [row(until="2025-11-01"), row("B", "2025-11-01", "2025-12-01"), row("C", "2025-12-01")]
    assert office.load("contracts", rows)["notices"] == []
    gap = "the 4 days from 2025-11-01 until 2025-11-05, between contracts A:1 and B:1"
    assert gap in said(amend(office, "dates", "B", "--from", "2025-11-05"))
    assert "Nobody" not in said(amend(office, "dates", "A", "--from", "2025-09-01"))
    assert "the 30 days from 2025-11-01 until 2025-12-01" in said(amend(office, "void", "B"))


def test_a_cycle_is_set_in_every_agreement_and_all_else_is_kept(office):
    office.load("contracts", [row(), row(start="2025-11-01", stratum=5, unit_cost=90)])
    amend(office, "cycle", "A", "--months", 2, "--by-readings")
    assert dated(office, "cycle_months") == {"2025-10-01": "2", "2025-11-01": "2"}
    assert dated(office, "reading_to_reading") == {"2025-10-01": "True", "2025-11-01": "True"}
    assert dated(office, "stratum") == {"2025-10-01": "4", "2025-11-01": "5"}
    assert dated(office, "unit_cost") == {"2025-10-01": "100", "2025-11-01": "90"}


def test_a_cycle_from_a_day_leaves_the_days_before_it(office):
    office.load("contracts", [row(), row(start="2025-12-01", stratum=5)])
    done = amend(office, "cycle", "A", "--anchor-day", 15, "--from", "2025-11-15")
    anchors = {"2025-10-01": None, "2025-11-15": "15", "2025-12-01": "15"}
    assert dated(office, "anchor_day") == anchors
    assert [change["until"] for change in done["changes"]] == [None, None]
