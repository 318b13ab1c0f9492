"""Generated accounts on the flat tariff, and what must be true of their books after any fault."""

from collections import Counter
from datetime import date, timedelta

from contador.domain.billing.bills import BillIssued
from contador.ops.wiring import open_services
from tests.support.ledgers import FLAT
from tests.support.office import Office

ACCOUNTS = 760
DUE = ("--issued", "2025-12-01")
# 24 kWh a day at 100 pesos, for 31 days and for 30.
OCTOBER_TOTAL, NOVEMBER_TOTAL = 74_400 * ACCOUNTS, 72_000 * ACCOUNTS


def readings(kwh, days=61, prefix="M"):
    starts = [f"{date(2025, 10, 1) + timedelta(n)}T00:00-05:00" for n in range(days + 1)]
    rows = (
        f"{prefix}{n},{starts[day]},{starts[day + 1]},{kwh}\n"
        for n in range(ACCOUNTS)
        for day in range(days)
    )
    return "meter,start,end,kwh\n" + "".join(rows)


def build_town(folder):
    office = Office(folder, str(folder / "town.db"))
    office.load(
        "contracts", [{"account": f"A{n}", "meter": f"M{n}", **FLAT} for n in range(ACCOUNTS)]
    )
    office.load("readings", readings(24))
    return office.json("backup", folder / "town.backup")["file"]


def assert_sound(office, *, months):
    """Each period has one bill, the numbers have no gaps, and verification and replay pass."""
    with open_services(office.db) as services:
        bills = [each.event for page in services.log.view().pages(BillIssued) for each in page]
    firsts = Counter((each.account, each.bill.period.start) for each in bills if not each.replaces)
    starts = [date(2025, 10 + n, 1) for n in range(months)]
    assert firsts == {(f"A{n}", start): 1 for n in range(ACCOUNTS) for start in starts}
    assert [each.number for each in bills] == [f"CO-{n:06d}" for n in range(1, len(bills) + 1)]
    assert office.json("audit", "verify")["ok"]
    replayed = office.json("audit", "replay")
    assert (replayed["bills"], replayed["mismatches"]) == (len(bills), 0)
