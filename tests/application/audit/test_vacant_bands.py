from tests.support.metering import contract, read
from tests.support.office import HOME, OCTOBER, curve


def test_a_tenant_and_a_vacancy_share_banded_registers_to_the_watt_hour(office):
    contract(office, HOME | {"from": "2025-10-01", "until": "2025-10-06"})
    office.load("readings", curve("M", "2025-10-31", "2025-11-01", HOME["timezone"], "0")[-2:])
    first, last = (dict.fromkeys(("kwh.P1", "kwh.P2", "kwh.P3"), value) for value in (0, 100))
    read(office, {"2025-10-01": first, "2025-11-01": last})
    assert office.json("reconcile", *OCTOBER)["metered_kwh"] == "300"
