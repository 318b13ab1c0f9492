"""Prices a case without storing anything."""

from contador.adapters.log.store import LogView
from contador.application.tariffs.catalogue import Tariffs
from contador.domain.billing.bills import Bill
from contador.tariffs_rules import cases


def quote(case: cases.Case, log: LogView | None = None) -> Bill:
    """On the shipped tariffs and prices, under those of a log if one is given."""
    return cases.quote(case, Tariffs(log).tariff(case.tariff))
