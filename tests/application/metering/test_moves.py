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
