"""Prices a case without storing anything."""

from contador.adapters.log.store import LogView
from contador.application.tariffs.catalogue import Tariffs
from contador.domain.billing.bills import Bill
from contador.tariffs_rules import cases


def quote(case: cases.Case, log: LogView | None = None) -> Bill:
    """Price it on the shipped tariffs and prices. Those of a log, if one is given, outrank them."""
    return cases.quote(case, Tariffs(log).tariff(case.tariff))
