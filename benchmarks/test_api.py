"""An account with its last 12 bills, among few accounts and among many, from a real server."""

import os
import random
from contextlib import ExitStack, closing
from datetime import date, timedelta
from functools import partial
from statistics import median

import numpy as np
from msgspec.structs import replace

from benchmarks.clients import LAST_BILLS, Client
from contador.application.access.tokens import create_token
from contador.application.billing.issuing import issue_bills
from contador.application.contracts.recording import record_contracts
from contador.application.core.commands import transact
from contador.application.metering.readings import record_readings
from contador.domain.billing.bills import BillIssued
from contador.domain.contracts.accounts import ContractRequest
from contador.domain.contracts.customers import PersonalDetails
from contador.domain.core.events import CommandMeta
from contador.domain.core.periods import Period
from contador.domain.core.permissions import Role
from contador.domain.metering.curves import Curve
from contador.domain.metering.readings import Delivery
from contador.ops.wiring import open_services
from contador.projections.core.base import in_pages
from tests.support.servers import serving

FEW, MANY = 1000, int(os.environ.get("CONTADOR_BENCH_ACCOUNTS", 100_000))
META, ZONE = CommandMeta(actor="benchmark"), "Europe/Madrid"
MONTHS = [Period(date(2025, n, 1), date(2025 + n // 12, n % 12 + 1, 1)) for n in range(1, 13)]


def contract(n):
    return ContractRequest(
        account=f"A{n}",
        meter=f"M{n}",
        tariff="es/2.0TD",
        timezone=ZONE,
        start=MONTHS[0].start,
        terms={"contracted_kw": "4.6/4.6", "access_only": True},
        details=PersonalDetails(name=f"Generated {n}"),
    )


def asked(accounts):
    return range(0, accounts, accounts // FEW)


def build(db, accounts):
    """Those that are asked for have 12 bills, and the rest have one. All are copies of A0's."""
    with open_services(db, create=True) as services:
        for first in range(0, accounts, 5000):
            some = range(first, min(first + 5000, accounts))
            record_contracts(services, META, [contract(n) for n in some])
        start = np.arange(*Period(MONTHS[0].start, MONTHS[-1].until).instants(ZONE), 3600)
        curve = Curve(start, start + 3600, {"kwh": np.full(len(start), 250_000)})
        delivery = Delivery.sorted("M0", curve, np.arange(len(start)))
        record_readings(services, META, lambda known: [delivery])
        for month in MONTHS:
            before = services.log.position
            issue_bills(services, META, month, account="A0", issued=month.until)
            [[model]] = services.log.view().pages(BillIssued, after=before)
            for some in in_pages((range(accounts) if month == MONTHS[5] else asked(accounts))[1:]):
                transact(services, META, partial(copy_bill, model.event, some))
        return create_token(services, Role.OPERATOR, timedelta(1))[0]


def copy_bill(bill, accounts, change):
    for n in accounts:
        owner = {"account": f"A{n}", "contract": f"A{n}:1", "meter": f"M{n}"}
        change.add(replace(bill, number=f"{bill.number}-{n}", **owner))


def test_an_account_with_its_bills_does_not_slow_with_the_number_of_accounts(tmp_path, report):
    chosen, seconds, askers = random.Random(2025), {FEW: [], MANY: []}, {}
    with ExitStack() as stack:
        for size in seconds:
            token = build(db := str(tmp_path / f"{size}.db"), size)
            url = stack.enter_context(serving(db))
            askers[size] = stack.enter_context(closing(Client(url, token))).ask
        # In turns, so that a change in the machine's load falls on both.
        for _ in range(300):
            for size, ask in askers.items():
                took, data = ask(LAST_BILLS, id=f"A{chosen.choice(asked(size))}")
                assert len(data["account"]["bills"]["edges"]) == 12
                seconds[size].append(took)
        search = '{ accounts(text: "generated 999") { edges { node { id } } } }'
        searches = [askers[MANY](search)[0] for _ in range(4)]
    for path in tmp_path.iterdir():
        path.unlink()
    few, many = (median(timings) for timings in seconds.values())
    report(f"an account with 12 bills, among {FEW:,}", f"{few * 1000:.1f} ms")
    report(f"  among {MANY:,}", f"{many * 1000:.1f} ms, {many / few:.2f} times as long")
    report("  a search by name", f"{min(searches) * 1000:.0f} ms, and {searches[0]:.1f} s at first")
    assert many / few <= 1.5
