import pytest

from tests.support.ledgers import FLAT, correct, owed, read, retract
from tests.support.office import HOME, OCTOBER


@pytest.fixture
def billed(office):
    office.supply("A", FLAT, kwh="1")
    office.json("bill", *OCTOBER)
    return office


def test_retracting_a_correction_restores_the_readings_and_the_bill(billed):
    mistake = correct(billed, "M-A", "2025-10-20", "2025-11-03", 0)
    billed.json("rebill")
    before = billed.position
    done = retract(billed, mistake)
    usage = billed.json("usage", "M-A")
    assert (usage["kwh"], usage["intervals"]) == ("744", 744)
    [correction] = billed.json("rebill")["corrections"]
    assert {(cause["name"], cause["reason"]) for cause in correction["causes"]} == {
        ("events.retracted", "Wrong file")
    }
    assert (owed(billed), done["last"]) == (74400, mistake)
    for _ in ("as projected", "rebuilt"):
        assert billed.json("usage", "M-A", "--as-of", before)["kwh"] == "456"
        assert billed.json("usage", "M-A") == usage
        billed.json("rebuild")
    assert billed.json("audit", "replay")["mismatches"] == 0
    billed.text("audit", "verify")


def test_a_bundle_replays_a_bill_that_was_issued_after_a_retraction(billed):
    mistake = correct(billed, "M-A", "2025-10-20", "2025-10-21", 0)
    billed.json("rebill")
    retract(billed, mistake)
    billed.json("rebill")
    bundle = billed.folder / "bundle.json"
    billed.text("audit", "export", "--account", "A", *OCTOBER, "--out", bundle)
    billed.text("audit", "verify", bundle)


def test_retracted_readings_leave_a_gap_that_the_right_ones_fill_with_no_reason(office):
    office.load("contracts", [{"account": "A", "meter": "M-A", **FLAT}])
    mistake = read(office, "M-A", "2025-10-01", "2025-11-01", 9)
    office.json("bill", *OCTOBER)
    retract(office, mistake)
    assert office.json("usage", "M-A")["intervals"] == 0
    assert "Bill CO-000001 stands as it was" in office.refused("rebill")
    read(office, "M-A", "2025-10-01", "2025-11-01", 1)
    assert (office.json("rebill")["corrected"], owed(office)) == (1, 74400)


def test_retracted_prices_no_longer_apply(office):
    office.supply("A", HOME, kwh="1")
    price = {"tariff": "es/2.0TD", "from": "2025-10-01", "until": "", "energy_toll.P1": "9"}
    retract(office, office.load("prices", [price], "--reason", "Erratum")["position"])
    office.json("bill", *OCTOBER)
    assert office.json("bills")[0]["total"] == "41.31"


def test_a_retracted_contract_is_credited_and_frees_its_meter(office, api):
    read(office, "M", "2025-10-01", "2025-11-01", 1)
    mistake = office.load("contracts", [{"account": "A", "meter": "M", **FLAT}])["position"]
    office.json("bill", *OCTOBER)
    retract(office, mistake)
    office.load("contracts", [{"account": "B", "meter": "M", **FLAT}])
    office.json("rebill")
    office.json("bill", *OCTOBER)
    assert (owed(office, "A"), owed(office, "B")) == (0, 74400)
    query = """query($at: AsOf) { account(id: "A", asOf: $at) {
        contracts { id } bills { edges { node { contract { meterId } } } }
    } }"""
    now = api.data(query)["account"]
    assert now["contracts"] == []
    assert now["bills"]["edges"] == [{"node": {"contract": {"meterId": "M"}}}] * 2
    assert api.data(query, at=mistake)["account"]["contracts"] == [{"id": "A:1"}]
    office.text("audit", "verify")


def test_retracting_a_change_of_contract_restores_its_terms_its_end_and_its_holder(office):
    office.supply("A", FLAT, kwh="1", name="Generated first")
    row = {"account": "A", "meter": "M-A", **FLAT, "from": "2025-10-05", "until": "2025-10-09"}
    wrong = row | {"unit_cost": "7", "name": "Generated second"}
    retract(office, office.load("contracts", [wrong])["position"])
    office.json("bill", *OCTOBER)
    assert owed(office) == 74400
    assert "(Generated first)" in office.text("bills", "--account", "A")


def test_retracted_payments_are_mirrored_and_their_references_freed(billed):
    row = {"account": "A", "date": "2025-11-10", "amount": "500", "reference": "P"}
    mistake = billed.load("payments", [row])["position"]
    retract(billed, mistake)
    assert (owed(billed), owed(billed, "A", "--as-of", mistake)) == (74400, 73900)
    billed.load("payments", [row | {"amount": "50"}])
    assert owed(billed) == 74350
    assert "left to retract" in billed.refused("retract", mistake, "--reason", "Again")
    billed.text("audit", "verify")


def test_an_import_that_another_builds_on_waits_for_that_one(billed):
    first = correct(billed, "M-A", "2025-10-05", "2025-10-07", 2)
    second = correct(billed, "M-A", "2025-10-06", "2025-10-07", 3)
    assert f"at position {second}" in billed.refused("retract", first, "--reason", "Wrong")
    retract(billed, second)
    retract(billed, first)
    assert billed.json("usage", "M-A")["kwh"] == "744"


def test_a_retraction_needs_a_reason_and_an_import(billed):
    assert "bill.issued at position" in billed.refused("retract", billed.position, "--reason", "x")
    assert "no event at position 999" in billed.refused("retract", 999, "--reason", "x")
    position = correct(billed, "M-A", "2025-10-05", "2025-10-06", 2)
    assert "give a reason" in billed.refused("retract", f"{position}-{position}")
    assert billed.json("retract", position, "--dry-run")["retracted"] == {"readings.corrected": 1}
    assert billed.position == position


def test_retracting_corrected_registers_restores_the_bill(office):
    office.load("contracts", [{"account": "A", "meter": "M", **FLAT}])
    rows = [{"meter": "M", "time": "2025-10-01", "kwh": 100}, {"meter": "M", "time": "2025-11-01"}]
    first = office.load("registers", [rows[0], rows[1] | {"kwh": 300}])["position"]
    mistake = office.load("registers", [rows[1] | {"kwh": 900}], "--reason", "Reread")["position"]
    office.json("bill", *OCTOBER)
    assert "builds on this import" in office.refused("retract", first, "--reason", "Wrong")
    retract(office, mistake)
    [correction] = office.json("rebill")["corrections"]
    assert (correction["before"], correction["after"]) == ("80000", "20000")


def test_the_position_of_an_import_that_changed_nothing_retracts_no_other(office):
    read(office, "A", "2025-10-01", "2025-10-02", 1)
    other = read(office, "B", "2025-10-01", "2025-10-02", 2)
    assert read(office, "A", "2025-10-01", "2025-10-02", 1) == other
    message = office.refused("retract", other, "--reason", "Wrong")
    assert f"contador retract {other - 1}-{other} " in message
    assert f"not 1-{other}" in office.refused("retract", f"1-{other}", "--reason", "Wrong")
    assert office.json("usage", "B")["kwh"] == "48"


def test_retracting_a_network_restores_the_links_before_it(office):
    head, day = "meter,transformer,role,from,until\n", ("2025-10-01", "2025-10-02")
    first = office.load("network", head + "X,T,macro,,\nA,T,customer,,\nB,T,customer,,\n")
    for meter, kwh in (("X", 4), ("A", 1), ("B", 2)):
        read(office, meter, *day, kwh)
    wrong = head + "A,U,customer,2025-09-01,\nB,T,customer,,2025-09-01\n"
    mistake = office.load("network", wrong)["position"]
    assert office.json("losses", "T")["metered_kwh"] == "0.00"
    assert "builds on this import" in office.refused("retract", first["position"], "--dry-run")
    assert retract(office, mistake)["retracted"] == {"link.made": 1, "link.removed": 1}
    for _ in ("as projected", "rebuilt"):
        assert office.json("losses", "T")["total_loss_kwh"] == "24.00"
        office.json("rebuild")
    assert office.json("losses", "T", "--as-of", mistake)["metered_kwh"] == "0.00"
    office.text("audit", "verify")
