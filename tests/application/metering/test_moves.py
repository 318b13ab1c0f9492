import pytest

from contador.application.contracts.accounts import load_accounts
from tests.support.ledgers import retract
from tests.support.metering import FLAT, NOVEMBER, WHY, billed, contract, kwh, read, use
from tests.support.office import HOME, MADRID, OCTOBER, curve

ZONE = FLAT["timezone"]
AT = ("--at", "2025-10-14 10:20")


def exchange(office, *options):
    return office.json("meter", "exchange", "M", "N", *AT, *options)


def test_a_bill_across_an_exchange_adds_both_meters_registers(office):
    contract(office, FLAT)
    read(office, {"2025-10-01": 18400})
    done = exchange(office, "--last", 18452, "--first", 3, "--multiplier", 10)
    assert exchange(office, "--last", 18452, "--first", 3)["position"] == done["position"]
    read(office, {"2025-11-01": 10, "2025-12-01": 25}, meter="N")
    october = billed(office)
    assert (kwh(october), kwh(billed(office, NOVEMBER))) == ("122", "150")
    assert "Meter N was installed on 2025-10-14 10:20-05:00." in october["notes"]


def test_across_an_exchange_each_curve_counts_only_while_its_meter_was_there(office):
    contract(office, HOME)
    exchange(office)
    for meter, value in (("M", 1), ("N", 2)):
        office.load("readings", curve(meter, "2025-10-01", "2025-11-01", MADRID, value))
    # Each has its part of the hour from 10:00: 323 hours are the old one's, and 423 the new one's.
    assert kwh(billed(office)) == str(323 + 2 * 423)


def test_a_register_meter_may_be_exchanged_for_one_with_a_curve(office):
    contract(office, HOME)
    read(office, {"2025-10-01": {"kwh.P1": 0, "kwh.P2": 0, "kwh.P3": 0}})
    exchange(office, "--last", "kwh.P1=10", "--last", "kwh.P2=20", "--last", "kwh.P3=30")
    office.load("readings", curve("N", "2025-10-14T10:00", "2025-11-01", MADRID, 1))
    # 14 working days have 8 hours in P1, and 8 in P2 less the two before 10:00 on the first.
    assert use(billed(office)) == {"P1": "122", "P2": "130", "P3": str(30 + 423 - 222)}


def test_an_exchange_with_no_last_values_fails_by_name_until_they_are_estimated(office):
    contract(office, FLAT)
    read(office, {"2025-09-01": 0, "2025-10-01": 720})
    office.json("meter", "exchange", "M", "N", "--at", "2025-10-02 10:00", "--first", 0)
    read(office, {"2025-11-01": 100}, meter="N")
    assert "M has no reading for its installation or removal" in office.refused("bill", *OCTOBER)
    office.json("estimate", *OCTOBER, *WHY)
    assert kwh(billed(office)) == "134"


def test_a_meter_that_serves_another_contract_cannot_be_put_in(office):
    contract(office, FLAT)
    contract(office, FLAT, "N", "B")
    assert "would serve both" in office.refused("meter", "exchange", "M", "N", *AT)


def test_the_new_meter_is_never_billed_to_two_contracts(office):
    contract(office, FLAT)
    exchange(office)
    for meter in "MN":
        office.load("readings", curve(meter, "2025-10-01", "2025-12-01", ZONE, 1))
    row = {"account": "B", "meter": "N", **FLAT, "from": "2025-11-01"}
    opened = office.run("import", "contracts", office.file([row]))
    refusal = opened.err or office.refused("bill", *NOVEMBER)
    assert "would serve both contract" in refusal
    assert office.json("bills") == []
    contract(office, FLAT, until="2025-11-01")
    office.load("contracts", [row])
    assert billed(office, NOVEMBER)["account"] == "B"


def test_the_old_meter_may_serve_elsewhere_once_it_is_installed_there(office):
    contract(office, FLAT)
    read(office, {"2025-10-01": 100})
    exchange(office, "--last", 150, "--first", 0)
    row = {"account": "B", "meter": "M", **FLAT, "from": "2025-10-20"}
    assert "was replaced by N" in office.refuse("contracts", [row])
    office.json("meter", "install", "M", "--at", "2025-10-20 09:00", "--first", 152)
    office.load("contracts", [row])
    read(office, {"2025-11-01": 160})
    read(office, {"2025-11-01": 30}, meter="N")
    billed(office)
    assert {bill["account"]: kwh(bill) for bill in office.json("bills")} == {"A": "80", "B": "8"}


def test_time_with_no_meter_has_no_use_and_the_bill_says_so(office):
    contract(office, HOME)
    office.load("readings", curve("M", "2025-10-01", "2025-10-14T11:00", MADRID, 1))
    office.json("meter", "remove", "M", *AT)
    bill = billed(office)
    assert kwh(bill) == "323"
    assert "No meter was in place from 2025-10-14 10:20+02:00 to 2025-11-01" in str(bill["notes"])
    assert kwh(billed(office, NOVEMBER)) == "0"


def test_an_installation_may_not_hide_earlier_use(office):
    contract(office, FLAT)
    read(office, {"2025-10-01": 100})
    assert "already has readings from 2025-10-01" in office.refused("meter", "install", "M", *AT)


def test_a_reset_joins_the_counts_on_either_side_of_it(office):
    contract(office, FLAT)
    read(office, {"2025-10-01": 500, "2025-11-01": 40})
    assert "not taken for a rollover" in office.refused("bill", *OCTOBER)
    office.json("meter", "reset", "M", *AT, "--first", 0)
    assert "its last value before that is not known" in office.refused("bill", *OCTOBER)
    office.json("meter", "reset", "M", *AT, "--last", 530, "--first", 0)
    assert kwh(billed(office)) == "70"


def test_a_mistaken_exchange_can_be_undone(office):
    contract(office, FLAT)
    read(office, {"2025-10-01": 100, "2025-11-01": 200})
    exchange(office, "--last", 999, "--first", 0)
    assert "give a reason" in office.refused("meter", "undo", "N")
    assert office.json("meter", "undo", "N", *WHY)["meters"] == ["N", "M"]
    assert kwh(billed(office)) == "100"


def test_an_interval_in_which_a_meter_was_removed_and_put_back_counts_once(office):
    contract(office, FLAT)
    office.load("readings", [{"meter": "M", "start": "2025-10-01", "end": "2025-11-01", "kwh": 90}])
    office.json("meter", "remove", "M", *AT)
    office.json("meter", "install", "M", "--at", "2025-10-20 09:00")
    assert kwh(billed(office)) == "90"


def test_a_bills_notes_call_the_meter_what_its_reader_does(office, monkeypatch):
    contract(office, FLAT)
    read(office, {"2025-10-01": 18400})
    exchange(office, "--last", "18452.5", "--first", 3, "--multiplier", 10)
    read(office, {"2025-11-01": 10}, meter="N")
    billed(office)
    monkeypatch.setenv("CONTADOR_LANGUAGE", "es_ES")
    notes = office.json("bills")[-1]["notes"]
    assert "Lecturas del contador M: kwh de 18400 a 18452,5." in notes
    assert "Lecturas del contador N: kwh de 3 a 10 × 10." in notes
    monkeypatch.setenv("CONTADOR_LANGUAGE", "es_MX")
    assert "El medidor N se instaló el 2025-10-14 10:20-05:00." in office.json("bills")[-1]["notes"]


def said(done):
    return " ".join(done["warnings"])


def stored(office, meter="M"):
    return [(row["value"], row["remark"]) for row in office.json("registers", "list", meter)]


@pytest.mark.parametrize("first", [("--first", 0), ()])
def test_an_exchange_keeps_the_old_meters_multiplier_and_says_so(office, first):
    contract(office, FLAT)
    read(office, {"2025-10-01": 100}, "--multiplier", 80)
    assert "keeps the multiplier of M, which is 80" in said(exchange(office, "--last", 101, *first))
    read(office, {"2025-10-14 10:20": 0, "2025-11-01": 10}, meter="N")
    assert kwh(billed(office)) == "880"


def test_an_exchange_keeps_the_most_that_the_supply_can_draw(office):
    contract(office, FLAT)
    read(office, {"2025-10-01": 100}, "--max-kw", 5)
    assert exchange(office, "--last", 150, "--first", 0)["warnings"] == []
    assert "on 5 kW, which can draw 120" in said(read(office, {"2025-10-15 10:20": 500}, meter="N"))


def test_a_curve_meter_in_the_place_of_a_multiplied_one_is_billed_as_it_reads(office):
    contract(office, FLAT)
    read(office, {"2025-10-01": 100}, "--multiplier", 80)
    office.json("meter", "exchange", "M", "N", "--at", "2025-10-31", "--last", 101)
    office.load("readings", curve("N", "2025-10-31", "2025-11-01", ZONE, 1))
    assert kwh(billed(office)) == "104"


def test_a_new_meter_with_readings_of_its_own_keeps_their_multiplier_with_a_warning(office):
    contract(office, FLAT)
    read(office, {"2025-10-01": 100}, "--multiplier", 80)
    read(office, {"2025-11-01": 10}, "--multiplier", 40, "--timezone", ZONE, meter="N")
    assert "which is 40, but that of M was 80" in said(
        exchange(office, "--last", 101, "--first", 0)
    )
    assert kwh(billed(office)) == "480"


def test_a_reading_at_the_instant_of_an_installation_is_its_first_values(office):
    contract(office, FLAT)
    read(office, {"2025-10-01": 1000})
    exchange(office, "--last", 1150, "--first", 0)
    read(office, {"2025-11-01": 660}, meter="N")
    assert office.json("registers", "record", "N", *AT, 0)["unchanged"] == 1
    assert "stored as 0, not 500" in office.refused("registers", "record", "N", *AT, 500)
    done = office.json("registers", "record", "N", *AT, 500, *WHY)
    assert (done["recorded"], done["corrected"]) == (0, 1)
    assert stored(office, "N") == [("500", "restart"), ("660", None)]
    assert kwh(billed(office)) == "310"


def test_first_values_that_differ_from_a_stored_reading_correct_it_until_they_are_undone(office):
    contract(office, FLAT)
    read(office, {"2025-10-01": 1000})
    read(office, {"2025-10-14 10:20": 5, "2025-11-01": 660}, "--timezone", ZONE, meter="N")
    values = ("--last", 1150, "--first", 500)
    assert "stored as 5, not 500" in office.refused("meter", "exchange", "M", "N", *AT, *values)
    done = exchange(office, *values, *WHY)
    assert (done["recorded"], done["corrected"]) == (1, 1)
    assert kwh(billed(office)) == "310"
    office.json("meter", "undo", "N", *WHY)
    assert (stored(office), stored(office, "N")) == ([("1000", None)], [("5", None), ("660", None)])


@pytest.mark.parametrize("last", [(), ("--last", 1600), ("--last", 1650, *WHY)])
def test_undoing_a_removal_leaves_the_route_reading_that_was_there_before(office, last):
    contract(office, FLAT)
    read(office, {"2025-10-01": 1000, "2025-11-01": 1600, "2025-12-01": 1700})
    office.json("meter", "remove", "M", "--at", "2025-11-01", *last)
    assert "on 2025-11-01 00:00-05:00 stays" in said(office.json("meter", "undo", "M", *WHY))
    assert kwh(billed(office)) == "600"


@pytest.mark.parametrize(("value", "options"), [(1600, ()), (1610, WHY)])
def test_undoing_a_removal_leaves_a_reading_that_a_route_gave_since(office, value, options):
    contract(office, FLAT)
    read(office, {"2025-10-01": 1000})
    office.json("meter", "remove", "M", "--at", "2025-11-01", "--last", 1600)
    route = read(office, {"2025-11-01": value}, *options)
    office.json("meter", "undo", "M", *WHY)
    assert stored(office) == [("1000", None), (str(value), None)]
    retract(office, route["position"])
    assert stored(office) == [("1000", None)]


def test_first_values_that_a_route_gave_too_outlive_their_exchange_as_a_plain_reading(office):
    contract(office, FLAT)
    exchange(office, "--first", 7)
    read(office, {"2025-10-14 10:20": 7}, meter="N")
    office.json("meter", "undo", "N", *WHY)
    assert stored(office, "N") == [("7", None)]


def test_last_values_outlive_a_retracted_file_that_gave_them_first(office):
    contract(office, FLAT)
    route = read(office, {"2025-10-01": 100, "2025-10-14 10:20": 150})
    exchange(office, "--last", 150)
    retract(office, route["position"])
    assert stored(office) == [("150", None)]
    office.json("meter", "undo", "M", *WHY)
    assert stored(office) == []


def test_a_move_says_what_it_left_as_it_was(office):
    install = ("meter", "install", "M", *AT, "--timezone")
    done = office.json(*install, "America/Lima", "--multiplier", 10)
    assert "applies only to register readings" in said(done)
    again = office.json(*install, "America/Bogota")
    assert again["position"] == done["position"]
    assert "nothing has changed" in said(again)
    assert "keeps its time zone" in said(again)
    assert "Only its readings" in said(office.json("meter", "install", "M", *AT, "--first", 1))
    office.json("meter", "remove", "M", "--at", "2025-10-20")
    late = office.json("meter", "exchange", "M", "N", "--at", "2025-10-25", "--last", 9)
    assert "removed on 2025-10-20 00:00-05:00, so its last values" in said(late)


def test_a_contract_may_be_ended_while_an_exchange_is_misdated_to_before_its_start(
    office, services
):
    contract(office, FLAT | {"from": "2025-10-20"})
    exchange(office)
    ended = office.json("contract", "dates", "A", "--until", "2025-12-01", "--reason", "Moved out")
    assert ended["position"] == office.position
    [held] = load_accounts(services.log.view(), ["A"])[0].contracts.values()
    assert str(held.until) == "2025-12-01"
