"""A wrong file is often the right rows and some junk. Retracting it leaves the right file whole."""

import pytest

from contador.application.audit import retraction
from contador.application.core.commands import command_meta
from contador.application.core.handover import Handover
from tests.support.ledgers import BOGOTA, FLAT, correct, owed, read, retract
from tests.support.office import OCTOBER, curve

WHY = ("--reason", "Checked")
PAID = {"account": "A", "date": "2025-11-10", "amount": "30", "reference": "R1"}
JUNK_PAID = PAID | {"amount": "999", "reference": "X9"}
CONTRACT = {"account": "A", "meter": "M", **FLAT}
PRICE = {"tariff": "co/residential", "from": "2025-10-01", "until": "2025-11-01", "unit_cost": "7"}
LINK = {"meter": "M", "transformer": "T", "role": "customer", "from": "2025-10-01"}


def shown(day, kwh, **more):
    return {"meter": "M", "time": day, "kwh": kwh, **more}


def days(first, stop, kwh=1, meter="M", **channels):
    return curve(meter, f"2025-10-{first:02}", f"2025-10-{stop:02}", BOGOTA, kwh, **channels)


def load(office, kind, rows, *options):
    return office.load(kind, rows, *options)["position"]


def kept(done):
    return [(facts["event"], facts["whole"], facts["in_part"]) for facts in done["kept"]]


def used(office, meter="M"):
    return office.json("usage", meter)["kwh"]


def registers(office):
    return [(row["register"], row["value"]) for row in office.json("registers", "list", "M")]


def contracts(api, account="A"):
    query = "query($id: ID!) { account(id: $id) { contracts { meterId until } } }"
    held = api.data(query, id=account)["account"]["contracts"]
    return [(contract["meterId"], contract["until"]) for contract in held]


@pytest.fixture
def supplied(office):
    office.load("contracts", [CONTRACT])
    return office


FILES = {
    "payments": ([PAID], [JUNK_PAID]),
    "registers": ([shown("2025-10-01", 100)], [shown("2025-11-01", 900)]),
    "readings": (days(1, 3), days(3, 5)),
    "prices": ([PRICE], [PRICE | {"from": "2025-11-01", "until": "2025-12-01"}]),
    "contracts": (
        [CONTRACT | {"account": "B", "meter": "N", "until": "2025-12-01"}],
        [CONTRACT | {"account": "C", "meter": "O"}],
    ),
    "network": ([LINK], [LINK | {"meter": "N"}]),
}


@pytest.mark.parametrize("kind", FILES)
@pytest.mark.parametrize("right_first", [False, True])
def test_a_file_that_is_imported_again_leaves_the_position_alone(supplied, kind, right_first):
    right, junk = FILES[kind]
    files = [right, right + junk] if right_first else [right + junk, right]
    first, second = (load(supplied, kind, rows) for rows in files)
    assert first < second
    assert [load(supplied, kind, rows) for rows in files] == [second, second]
    retract(supplied, second if right_first else first)
    position = supplied.position
    assert load(supplied, kind, right) == position


def test_a_payment_stays_for_as_long_as_a_file_that_holds_it(supplied):
    wrong = load(supplied, "payments", [PAID, JUNK_PAID])
    right = load(supplied, "payments", [PAID])
    third = load(supplied, "payments", [PAID, PAID | {"amount": "5", "reference": "R2"}])
    done = retract(supplied, wrong)
    assert (done["retracted"], owed(supplied)) == ({"entry.posted": 1}, -35)
    assert done["kept"] == [
        {"event": "entry.posted", "whole": 1, "in_part": 0, "first": right, "last": right}
    ]
    assert "left to retract" in supplied.refused("retract", wrong, "--dry-run")
    assert (retract(supplied, right)["retracted"], owed(supplied)) == ({}, -35)
    assert (retract(supplied, third)["retracted"], owed(supplied)) == ({"entry.posted": 2}, 0)
    supplied.text("audit", "verify")


def test_retracting_a_file_that_only_restates_leaves_the_facts_to_their_own_import(supplied):
    first = load(supplied, "payments", [PAID, JUNK_PAID])
    second = load(supplied, "payments", [PAID])
    assert "only facts that other imports hold" in supplied.refused("retract", second, *WHY)
    assert "It removes nothing" in supplied.text("retract", f"{second}-{second}", *WHY)
    assert owed(supplied) == -1029
    assert (retract(supplied, first)["kept"], owed(supplied)) == ([], 0)


@pytest.mark.parametrize("moved_first", [False, True])
def test_a_payment_that_was_moved_is_held_wherever_it_is(supplied, moved_first):
    supplied.load("contracts", [CONTRACT | {"account": "B", "meter": "N"}])
    wrong = load(supplied, "payments", [PAID, JUNK_PAID])
    right = None if moved_first else load(supplied, "payments", [PAID])
    moved = supplied.json("move-payment", "R1", "B", *WHY)["position"]
    assert load(supplied, "payments", [PAID, JUNK_PAID]) == moved
    right = right or load(supplied, "payments", [PAID | {"account": "B"}])
    retract(supplied, wrong)
    assert (owed(supplied), owed(supplied, "B")) == (0, -30)
    retract(supplied, right)
    assert owed(supplied, "B") == 0


def test_a_file_that_joins_two_earlier_ones_holds_the_facts_of_both(supplied):
    firsts = [load(supplied, "payments", [row]) for row in (PAID, JUNK_PAID)]
    load(supplied, "payments", [PAID, JUNK_PAID])
    for position in firsts:
        retract(supplied, position)
    assert owed(supplied) == -1029


def test_a_restatement_that_is_committed_during_a_retraction_counts(
    supplied, services, monkeypatch
):
    wrong = load(supplied, "payments", [PAID, JUNK_PAID])
    finish, waiting = Handover.finish, [[PAID]]

    def finish_after_an_import(handover):
        if waiting:
            load(supplied, "payments", waiting.pop())
        finish(handover)

    monkeypatch.setattr(Handover, "finish", finish_after_an_import)
    retraction.retract(services, command_meta("clerk", reason="Wrong file"), wrong)
    assert owed(supplied) == -30


def test_the_restated_part_of_a_curve_stays(supplied):
    wrong = load(supplied, "readings", days(1, 10) + days(1, 3, meter="N"))
    early = load(supplied, "readings", days(1, 3))
    late = load(supplied, "readings", days(2, 4) + days(9, 12))
    text = supplied.text("retract", wrong, "--dry-run")
    assert f"{early}-{early}" in text.partition("another import holds them too")[2]
    assert kept(retract(supplied, wrong)) == [("readings.recorded", 0, 1)]
    assert (used(supplied), used(supplied, "N")) == ("144", "0")
    retract(supplied, early)
    assert used(supplied) == "120"
    supplied.json("rebuild")
    assert used(supplied) == "120"
    retract(supplied, late)
    assert used(supplied) == "0"
    supplied.text("audit", "verify")


def test_a_bill_is_unchanged_by_retracting_a_file_whose_curve_another_holds(supplied):
    wrong = read(supplied, "M", "2025-10-01", "2025-11-20", 1)
    supplied.json("bill", *OCTOBER)
    read(supplied, "M", "2025-10-01", "2025-11-01", 1)
    retract(supplied, wrong)
    assert (supplied.json("rebill")["corrected"], used(supplied)) == (0, "744")
    assert supplied.json("audit", "replay")["mismatches"] == 0


def test_a_channel_that_only_the_wrong_file_has_goes_with_it(supplied):
    wrong = load(supplied, "readings", days(1, 3, kvarh=9))
    load(supplied, "readings", days(1, 3))
    retract(supplied, wrong)
    usage = supplied.json("usage", "M")
    assert (usage["kwh"], usage["kvarh"]) == ("48", None)


def test_the_part_of_a_correction_that_is_not_restated_gives_way_to_the_earlier_values(supplied):
    load(supplied, "readings", days(1, 5, kvarh=1))
    wrong = load(supplied, "readings", days(1, 5, 2, kvarh=9), *WHY)
    load(supplied, "readings", days(1, 2, 2))
    retract(supplied, wrong)
    usage = supplied.json("usage", "M")
    assert (usage["kwh"], usage["kvarh"]) == ("120", "96")


def test_a_later_correction_is_not_held_by_a_file_that_restated_the_values_before_it(supplied):
    load(supplied, "readings", days(1, 5))
    load(supplied, "readings", days(1, 3))
    retract(supplied, correct(supplied, "M", "2025-10-01", "2025-10-03", 5))
    assert used(supplied) == "96"


def test_a_file_with_a_gap_is_a_repeat_though_another_has_filled_the_gap(supplied):
    load(supplied, "readings", days(1, 2) + days(3, 4))
    filled = load(supplied, "readings", days(2, 3))
    assert load(supplied, "readings", days(1, 2) + days(3, 4)) == filled


def test_restated_register_readings_stay_with_only_the_restated_registers(supplied):
    rows = [shown("2025-10-01", 100), shown("2025-11-01", 300)]
    wrong = load(supplied, "registers", [rows[0], rows[1] | {"kvarh": 9}, shown("2025-12-01", 999)])
    right = load(supplied, "registers", rows)
    assert kept(retract(supplied, wrong)) == [("registers.read", 1, 1)]
    assert registers(supplied) == [("kwh", "100"), ("kwh", "300")]
    retract(supplied, right)
    assert registers(supplied) == []


def test_files_that_each_give_some_registers_of_a_reading_are_repeats(supplied):
    files = [[shown("2025-10-01", 100)], [{"meter": "M", "time": "2025-10-01", "kvarh": 9}]]
    *_, last = (load(supplied, "registers", rows) for rows in files)
    assert [load(supplied, "registers", rows) for rows in files] == [last, last]


def test_restated_prices_stay_beneath_later_ones(office):
    terms = {name: value for name, value in FLAT.items() if name != "unit_cost"}
    office.supply("A", terms, kwh="1", until="2025-12-01")
    november = PRICE | {"from": "2025-11-01", "until": "2025-12-01"}
    wrong = load(office, "prices", [PRICE, november])
    office.json("bill", *OCTOBER)
    right = load(office, "prices", [PRICE])
    assert kept(retract(office, wrong)) == [("tariff.prices_revised", 0, 1)]
    assert (office.json("rebill")["corrected"], owed(office)) == (0, 744 * 7)
    assert "unit_cost" in office.refused("bill", "--from", "2025-11-01", "--until", "2025-12-01")
    retract(office, right)
    assert office.load("prices", [PRICE])["added"] == 1


def test_restated_index_prices_stay(office):
    def index(hours):
        rows = [{"start": f"2025-10-01T{hour:02}:00Z", "price": "0.1"} for hour in range(hours)]
        return office.load("index", rows, "--name", "pool")

    wrong, right = index(6), index(4)
    assert (right["added"], index(4)["position"]) == (0, right["position"])
    assert kept(retract(office, wrong["position"])) == [("index.revised", 0, 1)]
    assert index(6)["added"] == 2


def test_a_restated_contract_stays_and_its_number_is_not_given_again(office, api):
    junk = CONTRACT | {"meter": "X", "from": "2025-09-01"}
    wrong = load(office, "contracts", [junk, CONTRACT])
    right = load(office, "contracts", [CONTRACT])
    assert kept(retract(office, wrong)) == [("contract.opened", 1, 0), ("meter.assigned", 1, 0)]
    other = load(office, "contracts", [CONTRACT | {"meter": "N"}])
    assert contracts(api) == [("M", None), ("N", None)]
    retract(office, other)
    retract(office, right)
    assert contracts(api) == []
    office.load("contracts", [CONTRACT | {"account": "B"}])


def test_an_end_and_a_change_that_only_the_wrong_file_has_go_with_it(office, api):
    change = CONTRACT | {"from": "2025-10-10", "unit_cost": "7"}
    wrong = load(office, "contracts", [CONTRACT | {"until": "2025-10-20"}, change])
    load(office, "contracts", [CONTRACT])
    retract(office, wrong)
    assert contracts(api) == [("M", None)]
    assert "A:1" in office.refuse("contracts", [CONTRACT | {"account": "B", "from": "2025-12-01"}])
    read(office, "M", "2025-10-01", "2025-11-01", 1)
    office.json("bill", *OCTOBER)
    assert owed(office) == 74400


def test_files_that_change_and_end_a_contract_are_repeats(supplied):
    for row in (
        CONTRACT | {"from": "2025-10-10", "unit_cost": "7"},
        CONTRACT | {"from": "2025-10-20", "unit_cost": "8", "name": "Generated holder"},
        CONTRACT | {"until": "2025-12-01"},
    ):
        position = load(supplied, "contracts", [row])
        assert load(supplied, "contracts", [row]) == position


def test_a_contract_that_another_file_states_only_from_a_later_day_is_not_retracted(office):
    wrong = load(office, "contracts", [CONTRACT])
    right = load(office, "contracts", [CONTRACT | {"from": "2025-11-01"}])
    assert f"{right}-{right} relies on" in office.refused("retract", wrong, "--dry-run")
    retract(office, right)
    assert retract(office, wrong)["retracted"] == {"contract.opened": 1, "meter.assigned": 1}


def test_a_move_out_is_not_retracted_from_under_a_move_in_that_another_file_holds(supplied):
    move_in = CONTRACT | {"account": "B", "from": "2025-11-01"}
    wrong = load(supplied, "contracts", [CONTRACT | {"until": "2025-11-01"}, move_in])
    load(supplied, "contracts", [move_in])
    assert "relies on the meter.assigned" in supplied.refused("retract", wrong, "--dry-run")


def test_an_owners_contract_stays_cut_short_for_a_tenant_that_another_file_holds(office, api):
    office.load("contracts", [CONTRACT | {"until": "2025-11-01"}])
    office.json("contract", "vacancy", "M", "--account", "OWNER", *WHY)
    tenant = CONTRACT | {"account": "B", "from": "2025-12-01"}
    rows = [tenant, CONTRACT | {"account": "C", "meter": "X"}]
    wrong = load(office, "contracts", rows)
    assert load(office, "contracts", rows) == wrong
    right = load(office, "contracts", [tenant])
    retract(office, wrong)
    assert (contracts(api, "OWNER"), contracts(api, "C")) == ([("M", "2025-12-01")], [])
    retract(office, right)
    assert (contracts(api, "OWNER"), contracts(api, "B")) == ([("M", None)], [])


def test_restated_links_stay_on_the_restated_days(office):
    other = LINK | {"meter": "N"}
    wrong = load(office, "network", [LINK, other | {"from": "2025-01-01"}, LINK | {"meter": "X"}])
    load(office, "network", [LINK, other])
    assert kept(retract(office, wrong)) == [("link.made", 1, 1)]
    earlier = other | {"from": "2025-01-01", "until": "2025-10-01"}
    done = office.load("network", [LINK, earlier, other, LINK | {"meter": "X"}])
    assert (done["unchanged"], done["linked"]) == (2, 2)


def test_the_api_says_what_a_retraction_keeps(supplied, api):
    wrong = load(supplied, "payments", [PAID, JUNK_PAID])
    right = load(supplied, "payments", [PAID])
    fields = "retraction { kept { event whole inPart last } }"
    done = api.mutate("retractImport", fields, {"position": wrong, "reason": "Wrong file"})
    assert done["retraction"]["kept"] == [
        {"event": "entry.posted", "whole": 1, "inPart": 0, "last": right}
    ]
