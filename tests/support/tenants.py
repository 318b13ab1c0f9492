"""Tenants on the flat tariff, at 100 pesos a kWh, and ways to read their contracts back."""

from contador.application.contracts.accounts import load_accounts
from contador.ops.wiring import open_services
from tests.support.ledgers import FLAT

WHY = ("--reason", "Checked with the customer")


def row(account="A", start="2025-10-01", until=None, meter="M", **more):
    """With an `until` of None the file has no such column, and with "" an empty cell."""
    ends = {} if until is None else {"until": until}
    return {"account": account, "meter": meter, **FLAT, "from": start, **ends, **more}


def contracts(office, *accounts):
    with open_services(office.db) as services:
        loaded = load_accounts(services.log.view(), accounts)
    return {name: held for account in loaded for name, held in account.contracts.items()}


def spans(office, *accounts):
    """Each contract's meter, first day and end."""
    return {
        name: (held.meter, str(held.start), held.until and str(held.until))
        for name, held in contracts(office, *accounts).items()
    }


def dated(office, term, contract="A:1"):
    """A term or a price of each of a contract's agreements."""
    agreements = contracts(office, contract.rpartition(":")[0])[contract].agreements
    values = {str(day): (terms.terms | terms.prices).get(term) for day, terms in agreements.items()}
    return {day: None if value is None else str(value) for day, value in values.items()}


def said(result):
    return "\n".join(result["notices"])


def exchange(office, old, new, at, last=None, first=None):
    values = () if last is None else ("--last", last, "--first", first)
    office.json("meter", "exchange", old, new, "--at", at, *values)
