import pytest

from tests.support import ledgers
from tests.support.ledgers import owed
from tests.support.metering import read
from tests.support.office import OCTOBER
from tests.support.tenants import WHY, exchange, row, said, spans

FLATS = [row("A", meter="M1"), row("B", meter="M2")]


def swap(office, *meters):
    return office.json("meter", "swap", *meters, *WHY)


def rebilled(office):
    office.json("rebill")
    assert office.json("audit", "replay")["mismatches"] == 0
    return owed(office, "A"), owed(office, "B")


def test_crossed_meters_trade_their_bills_and_swapping_twice_restores_them(office):
    office.load("contracts", FLATS)
    read(office, {"2025-10-01": 0, "2025-11-01": 100}, meter="M1")
    read(office, {"2025-10-01": 0, "2025-11-01": 300}, meter="M2")
    office.json("bill", *OCTOBER)
    assert len(swap(office, "M1", "M2")["pending"]["corrections"]) == 2
    assert rebilled(office) == (30000, 10000)
    swap(office, "M2", "M1")
    assert rebilled(office) == (10000, 30000)
    office.json("audit", "verify")


def test_past_tenants_trade_too_and_a_successor_stays_with_its_meter(office):
    past = [row("A", until="2025-11-01", meter="M1"), row("B", until="2025-12-01", meter="M2")]
    office.load("contracts", [*past, row("D", "2025-12-01", meter="M2")])
    exchange(office, "M1", "M3", "2025-10-20 10:00")
    office.load("contracts", [row("C", "2025-11-01", meter="M3")])
    before = spans(office, *"ABCD")
    assert "Nobody" not in said(swap(office, "M1", "M2"))
    assert [meter for meter, *_ in spans(office, *"ABCD").values()] == ["M2", "M1", "M2", "M3"]
    swap(office, "M1", "M2")
    assert spans(office, *"ABCD") == before


@pytest.mark.parametrize("second", ["B", "A"])
def test_the_old_file_opens_and_changes_nothing_after_a_swap(office, second):
    old = [
        FLATS[0],
        row(start="2026-01-01", meter="M1", stratum=6),
        row(second, meter="M2", stratum=5),
    ]
    office.load("contracts", old)
    position = swap(office, "M1", "M2")["position"]
    again = office.load("contracts", old, *WHY)
    assert again["position"] == position
    assert "taken to be contract A:1, which has since been corrected to meter M2" in said(again)


@pytest.fixture
def exchanged(office):
    """The old meters counted 100 and 200 kWh, at visits that were two days apart."""
    office.load("contracts", FLATS)
    for meter in ("M1", "M2"):
        read(office, {"2025-10-01": 0}, meter=meter)
    exchange(office, "M1", "N1", "2025-10-10 10:00", 100, 5)
    exchange(office, "M2", "N2", "2025-10-12 16:00", 200, 1000)
    return office


def test_meters_brought_by_exchanges_trade_the_meters_that_they_replaced(exchanged):
    read(exchanged, {"2025-11-01": 15}, meter="N1")
    read(exchanged, {"2025-11-01": 1050}, meter="N2")
    exchange(exchanged, "N1", "N3", "2025-11-20 09:00", 20, 0)
    exchanged.json("bill", *OCTOBER)
    assert "Meter N2 now replaces meter M1, on 2025-10-10 10:00" in said(
        swap(exchanged, "N1", "N2")
    )
    assert rebilled(exchanged) == (15000, 21000)
    swap(exchanged, "N1", "N2")
    assert rebilled(exchanged) == (11000, 25000)


def test_a_later_tenant_stays_at_the_supply_point_whose_new_meter_is_swapped(exchanged):
    exchanged.load(
        "contracts", [FLATS[0] | {"until": "2025-11-01"}, row("C", "2025-11-01", meter="N1")]
    )
    swap(exchanged, "N1", "N2")
    assert [meter for meter, *_ in spans(exchanged, *"ABC").values()] == ["M1", "M2", "N2"]


def test_a_reading_between_the_two_visits_stops_the_swap(exchanged):
    read(exchanged, {"2025-10-11": 7}, meter="N1")
    assert "N1 was read on 2025-10-11" in exchanged.refused("meter", "swap", "N1", "N2", *WHY)


def test_use_that_falls_before_the_new_installation_is_said(office):
    office.load("contracts", FLATS)
    exchange(office, "M1", "N1", "2025-10-10 00:00")
    exchange(office, "M2", "N2", "2025-10-11 00:00")
    ledgers.read(office, "N1", "2025-10-10", "2025-10-13", 1)
    assert "N1 recorded 24 kWh before 2025-10-11" in said(swap(office, "N1", "N2"))


def test_meters_that_cannot_have_been_crossed_are_refused(office):
    office.load("contracts", [*FLATS, row("L", meter="L", timezone="America/Lima")])
    exchange(office, "M1", "N1", "2025-10-10 10:00")
    office.json("meter", "install", "SPARE", "--at", "2025-10-01", "--timezone", "America/Bogota")
    position = office.position
    for other, cause in [
        ("M2", "given twice"),
        ("X", 'no meter "X"'),
        ("N1", "swap M1 and M2"),
        ("L", "different time zones, America/Bogota and America/Lima"),
        ("SPARE", "No contract names meter SPARE"),
    ]:
        assert cause in office.refused("meter", "swap", "M2", other, *WHY)
    assert "same supply point" in office.refused("meter", "swap", "M1", "N1", *WHY)
    assert office.position == position


def test_a_bundle_holds_none_of_the_neighbours_readings_after_a_swap(office):
    office.load("contracts", FLATS)
    ledgers.read(office, "M1", "2025-10-01", "2025-11-01", 1)
    ledgers.read(office, "M2", "2025-10-01", "2025-11-01", 2)
    office.json("bill", *OCTOBER)
    swap(office, "M1", "M2")
    office.json("rebill")
    path = office.folder / "bundle.json"
    office.json("audit", "export", "--account", "A", *OCTOBER, "--out", path)
    events = [event["data"] for event in office.json("audit", "verify", path)["events"]]
    assert {data["meter"] for data in events if "block" in data} == {"M2"}
    assert {data["contract"] for data in events if "contract" in data} == {"A:1"}
