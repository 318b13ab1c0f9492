"""Short ways to tell a history of contracts and readings, and to look at its live bills."""

import json
from decimal import Decimal

from tests.support.metering import kwh
from tests.support.office import MADRID, MEXICO, curve

EC = {"tariff": "ec/residential", "from": "2026-01-01", "timezone": "America/Guayaquil"}
ES = {"tariff": "es/2.0TD", "from": "2026-01-01", "timezone": MADRID, "contracted_kw": "4.6/4.6"}
# At 800 a kWh, and nothing else.
CO = {"tariff": "co/residential", "from": "2026-03-01", "timezone": "America/Bogota"}
CO |= {"stratum": 4, "unit_cost": 800}
# At 100 a month and 2 a kWh, before VAT.
SHOP = {"tariff": "mx/PDBT", "from": "2026-02-01", "timezone": MEXICO, "fixed": 100}
SHOP |= {"distribution": 1, "generation": 1}
SHOP |= dict.fromkeys(("transmission", "cenace", "capacity", "scnmem"), 0)
MX_HOME = {"tariff": "mx/1C", "timezone": MEXICO, "cycle_months": 2, "summer_starts": 5}


def contracts(office, terms, *rows, account="A", meter="M", options=()):
    """A row for each dated change, or one with no change."""
    rows = [{"account": account, "meter": meter, **terms, **row} for row in rows or [{}]]
    return office.load("contracts", rows, *options)


def hours(office, terms, start, until, used, *options, meter="M", **channels):
    rows = curve(meter, start, until, terms["timezone"], used, **channels)
    return office.load("readings", rows, *options)


def by_band(*values, channel="kwh"):
    return {f"{channel}.P{band}": value for band, value in enumerate(values, 1)}


def live(office, account=None):
    """In the order of their days."""
    documents = office.json("bills", *(("--account", account) if account else ()))
    gone = {document["cancels"] for document in documents}
    bills = [d for d in documents if d["kind"] == "bill" and d["number"] not in gone]
    return sorted(bills, key=lambda bill: (bill["from"], bill["account"]))


def energies(office, account=None):
    """The kWh of each live bill, after checking that all bills replay."""
    assert office.json("audit", "replay")["mismatches"] == 0
    return [kwh(bill) for bill in live(office, account)]


def spans(office):
    return [(bill["from"], bill["until"]) for bill in live(office)]


def amount(bill, code):
    return sum(Decimal(line["amount"]) for line in bill["lines"] if line["code"] == code)


def failing(office, *arguments):
    """The JSON document of a command that exits with 1."""
    outcome = office.run(*arguments, "--json")
    assert outcome.status == 1, outcome.out
    return json.loads(outcome.out)
