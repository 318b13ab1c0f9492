from tests.support.metering import FLAT, billed, contract, kwh, read
from tests.support.office import curve


def test_terms_that_change_a_day_after_a_reading_do_not_stop_the_bill(office):
    home = {"tariff": "es/2.0TD", "timezone": "Europe/Madrid", "access_only": "true"}
    contract(office, home | {"from": "2025-10-01", "contracted_kw": "4.6/4.6"})
    contract(office, home | {"from": "2025-10-02", "contracted_kw": "3.45/3.45"})
    first, last = (dict.fromkeys(("kwh.P1", "kwh.P2", "kwh.P3"), value) for value in (0, 100))
    read(office, {"2025-10-01": first, "2025-11-01": last})
    assert kwh(billed(office)) == "300"


def test_a_curve_may_end_at_a_reading_taken_hours_before_the_period_does(office):
    contract(office, FLAT)
    hours = curve("M", "2025-10-01", "2025-11-01", FLAT["timezone"], "1")
    office.load("readings", hours[:-10])
    read(office, {"2025-10-01": 0, "2025-10-31 14:00": 734, "2025-12-01": 1000})
    assert kwh(billed(office)) == "734"
