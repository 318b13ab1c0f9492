"""Clients of a real server, the console's own queries, and accounts with a past to ask about."""

import http.client
import json
import re
from datetime import date, timedelta
from pathlib import Path
from time import perf_counter
from urllib.parse import urlsplit

import numpy as np

from contador.application.access.tokens import create_token
from contador.application.billing.issuing import issue_bills
from contador.application.contracts.recording import record_contracts
from contador.application.ledger.postings import record_payments
from contador.application.metering.readings import record_readings
from contador.domain.contracts.accounts import ContractRequest
from contador.domain.contracts.customers import PersonalDetails
from contador.domain.core.events import CommandMeta
from contador.domain.core.periods import Period
from contador.domain.core.permissions import Role
from contador.domain.ledger.entries import Kind
from contador.domain.ledger.movements import Movement
from contador.domain.metering.curves import Curve
from contador.domain.metering.readings import Delivery
from contador.ops.wiring import open_services
from contador.projections.ledger.entries import entries_of_accounts

META, ZONE = CommandMeta(actor="benchmark"), "Europe/Madrid"
LAST_MONTH = Period(date(2026, 7, 1), date(2026, 8, 1))
# The contracts' own, since the shipped ones do not reach back five years.
_PRICES = {
    f"{kind}_{part}.P{band}": price
    for kind, bands, price in (("power", "12", "11.5"), ("energy", "123", "0.02"))
    for part in ("toll", "charge")
    for band in bands
} | {"vat_percent": "21"}
_VIEWS = Path(__file__).parents[1] / "contador/console/views/accounts"


def _console_query(file, name):
    return re.search(f"const {name} = `(.*?)`", (_VIEWS / file).read_text("utf-8"), re.DOTALL)[1]


ACCOUNT_PAGE = _console_query("account.js", "ACCOUNT")
CHART = _console_query("curve.js", "CURVE")
LAST_BILLS = """query($id: ID!) { account(id: $id) { customer { name }
    bills(last: 12) { edges { node { number total lines { code amount } } } } } }"""


class Client:
    """One connection, which is kept open."""

    def __init__(self, url, token):
        self._link = http.client.HTTPConnection(urlsplit(url).netloc)
        self._headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}

    def ask(self, query, **variables):
        """The seconds until the whole answer had come, and its data."""
        body = json.dumps({"query": query, "variables": variables})
        begun = perf_counter()
        self._link.request("POST", "/graphql", body, self._headers)
        text = self._link.getresponse().read()
        seconds, answer = perf_counter() - begun, json.loads(text)
        assert "errors" not in answer, answer["errors"]
        return seconds, answer["data"]

    def close(self):
        self._link.close()


def months_until(until: date, count):
    firsts = (np.datetime64(until, "M") + np.arange(-count, 1)).astype("datetime64[D]").tolist()
    return list(map(Period, firsts, firsts[1:]))


def build_past(db, months, accounts=3):
    """Homes whose quarter-hours came daily, with paid bills. It gives an operator's token."""
    periods, random = months_until(LAST_MONTH.until, months), np.random.default_rng(2025)
    with open_services(str(db), create=True) as services:
        record_contracts(services, META, [_home(n, periods[0].start) for n in range(accounts)])
        for month in periods:
            for day in (month.start + timedelta(n) for n in range(month.days)):
                start = np.arange(*Period(day, day + timedelta(1)).instants(ZONE), 900)
                wh = random.integers(20, 400, (accounts, len(start)))
                given = [
                    Delivery(f"M{n}", Curve(start, start + 900, {"kwh": wh[n] * 1000}), start)
                    for n in range(accounts)
                ]
                record_readings(services, META, lambda known, given=given: given)
            run = issue_bills(services, META, month, issued=month.until).result
            assert len(run.issued) == accounts, run.failures
            if month != LAST_MONTH:
                _pay(services, month.until, [f"A{n}" for n in range(accounts)])
        return create_token(services, Role.OPERATOR, timedelta(1))[0]


def _home(n, start):
    return ContractRequest(
        account=f"A{n}",
        meter=f"M{n}",
        tariff="es/2.0TD",
        timezone=ZONE,
        start=start,
        terms={"contracted_kw": "4.6/4.6", "access_only": True},
        prices=_PRICES,
        details=PersonalDetails(name=f"Generated {n}"),
    )


def _pay(services, day, accounts):
    entries = services.as_of().ask(entries_of_accounts, accounts)
    payments = [
        Movement(
            kind=Kind.PAYMENT,
            account=account,
            amount=sum(entry.amount for entry in entries[account]),
            day=day,
            reference=f"{account}-{day}",
        )
        for account in accounts
    ]
    record_payments(services, META, payments)
