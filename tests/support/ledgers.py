"""A flat tariff whose bills can be worked out in the head, and ways to read them back."""

from decimal import Decimal

from tests.support.office import curve

BOGOTA = "America/Bogota"
# With 1 kWh an hour, a day costs 2,400 pesos.
FLAT = {
    "tariff": "co/residential",
    "from": "2025-10-01",
    "timezone": BOGOTA,
    "stratum": "4",
    "unit_cost": "100",
}


def read(office, meter, start, until, kwh, *options):
    return office.load("readings", curve(meter, start, until, BOGOTA, kwh), *options)["position"]


def correct(office, meter, start, until, kwh):
    return read(office, meter, start, until, kwh, "--reason", "Misread")


def documents(office, *options):
    return [(each["number"], each["total"]) for each in office.json("bills", *options)]


def periods(office):
    return [(each["from"], each["until"]) for each in office.json("bills")]


def owed(office, account="A", *options):
    return Decimal(office.json("balance", account, *options)["balance"])


def retract(office, position, reason="Wrong file"):
    """Look first, and then name the whole import."""
    seen = office.json("retract", position, "--dry-run")
    return office.json("retract", f"{seen['first']}-{seen['last']}", "--reason", reason)


def two_bills(office):
    """Account A owes 74,400 due on 21 November, and 72,000 due on 21 December."""
    office.supply("A", FLAT, kwh="1", until="2025-12-01")
    for day in ("2025-11-01", "2025-12-01"):
        office.json("bill", "--issued", day)
    return office


def pay(office, amount, reference, *options, day="2025-12-05", account="A"):
    dated = "--reference", reference, "--date", day
    return office.json("post", "payment", account, amount, *dated, *options)


def outstanding(office, account="A"):
    debts = office.json("balance", account)["debts"]
    return {debt["reference"]: Decimal(debt["outstanding"]) for debt in debts}


def trial(office, *options):
    rows = office.json("trial-balance", *options)
    return {row["ledger_account"]: Decimal(row["debit"]) - Decimal(row["credit"]) for row in rows}
