"""Quotes and their sums, in the terms of a case file."""

import json
from collections import defaultdict
from decimal import Decimal
from pathlib import Path

from contador.adapters.files.documents import case_of
from contador.application.billing.quotes import quote as quote_case
from contador.ops.cli.billing.bill_view import quote_json

CASES = Path(__file__).parent.parent / "cases"


def case(name):
    return json.loads((CASES / f"{name}.json").read_text("utf-8"))


def quote(tariff, start, until, usage, prices=None, issued=None, **terms):
    """`prices` hold from the first day, unless they are keyed by day."""
    if prices and not isinstance(next(iter(prices.values())), dict):
        prices = {start: prices}
    document = {"tariff": tariff, "from": start, "until": until, "issued": issued}
    document |= {"usage": usage, "prices": prices, "terms": terms}
    return quote_json(quote_case(case_of(document, "case")))


def sums(bill):
    """The sum of the lines with each code, and the total, as text."""
    totals = defaultdict(Decimal)
    for line in bill["lines"]:
        totals[line["code"]] += Decimal(line["amount"])
    assert sum(totals.values()) == Decimal(bill["total"])
    return {code: str(amount) for code, amount in totals.items()} | {"total": bill["total"]}


def amounts(bill, code, field="amount"):
    return [line[field] for line in bill["lines"] if line["code"] == code]
