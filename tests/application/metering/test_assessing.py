from tests.support.metering import FLAT, WHY, billed, contract, kwh, read
from tests.support.office import OCTOBER

LATE_OCTOBER = ("--from", "2025-10-20", "--until", "2025-11-01")


def test_a_meter_with_no_time_zone_is_not_assessed(office):
    read(office, {"2025-10-01T05:00Z": 0})
    assert "no time zone yet" in office.refused("assess", "M", 300, *OCTOBER, *WHY)


def test_an_assessment_can_be_withdrawn_after_its_meter_has_lost_its_zone(office):
    contract(office, FLAT)
    read(office, {"2025-10-01": 0, "2025-11-01": 200})
    office.json("assess", "M", 300, *OCTOBER, *WHY)
    office.json("contract", "void", "A", *WHY)
    office.json("assess", "M", "--withdraw", *OCTOBER, *WHY)
    contract(office, FLAT, account="B")
    assert kwh(billed(office)) == "200"


def test_days_assessed_on_both_meters_of_a_late_exchange_are_not_billed_twice(office):
    contract(office, FLAT)
    contract(office, FLAT, meter="N", account="B")
    office.json("assess", "M", 300, *OCTOBER, *WHY)
    office.json("assess", "N", 120, *LATE_OCTOBER, *WHY)
    office.json("contract", "void", "B", *WHY)
    office.json("meter", "exchange", "M", "N", "--at", "2025-10-15")
    assert "assessed twice" in office.refused("bill", *OCTOBER)
    office.json("assess", "N", "--withdraw", *LATE_OCTOBER, *WHY)
    assert kwh(billed(office)) == "300"
