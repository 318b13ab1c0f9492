"""Register readings to import, and what a bill was priced on."""

from collections import defaultdict
from decimal import Decimal

from tests.support.office import OCTOBER

# One band, and prices that ship.
FLAT = {"tariff": "ec/residential", "from": "2025-01-01", "timezone": "America/Guayaquil"}
NOVEMBER = ("--from", "2025-11-01", "--until", "2025-12-01")
WHY = ("--reason", "Checked on site")


def contract(office, terms, meter="M", account="A", **more):
    office.load("contracts", [{"account": account, "meter": meter, **terms, **more}])


def read(office, readings, *options, meter="M"):
    """`readings` maps each time to its registers, or to the value of kwh."""
    rows = [
        {"meter": meter, "time": time, **(shown if isinstance(shown, dict) else {"kwh": shown})}
        for time, shown in readings.items()
    ]
    return office.load("registers", rows, *options)


def billed(office, period=OCTOBER):
    """Issues the bills, checks that all of them replay, and gives the last."""
    assert office.json("bill", *period)["issued"]
    assert office.json("audit", "replay")["mismatches"] == 0
    return office.json("bills")[-1]


def use(bill, quantity="kwh"):
    """By band, as text."""
    by_band = defaultdict(list)
    for section in bill["sections"]:
        for stretch in section["quantities"]["stretches"]:
            for band, value in stretch[quantity].items():
                by_band[band].append(Decimal(value))
    combine = max if quantity == "kw" else sum
    return {band: f"{combine(values).normalize():f}" for band, values in by_band.items()}


def kwh(bill):
    return f"{sum(map(Decimal, use(bill).values())).normalize():f}"


def without(rows, first, stop):
    """Rows of readings, less those from one local time to another."""
    return [row for row in rows if not first <= row["start"][: len(first)] < stop]
