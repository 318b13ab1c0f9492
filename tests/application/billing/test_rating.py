"""A rater keeps what contracts share. Each bill must be what a new rater makes of it alone."""

from datetime import date
from random import Random

import msgspec

from contador.adapters.log import envelope
from contador.application.billing.accounts import contracts_of
from contador.application.billing.rating import BillRequest, Rater
from contador.domain.core.periods import Period, add_months
from contador.ops.wiring import open_services
from tests.support.office import HOME, MADRID, curve, moments

DAYS = ("2025-10-01", "2025-11-04")
ACCOUNTS = [f"A{number}" for number in range(12)]


def load_index(office, days, price, *options):
    rows = [{"start": at.isoformat(), "price": price(at)} for at in moments(*days, MADRID)]
    office.load("index", rows, "--name", "pool", *options)


def load_homes(office):
    random, contracts, readings = Random(1), [], []
    for number, account in enumerate(ACCOUNTS):
        own = [
            {"price_index": "pool"},
            {f"energy.P{band}": f"0.{random.randrange(100, 200)}" for band in (1, 2, 3)},
            {"energy_toll.P1": random.choice(["0.05", "0.050"]), "cut_off_switch": "false"},
        ][number % 3]
        contracts.append(
            {"account": account, "meter": account, **HOME, **own}
            | {"from": f"2025-10-0{number % 2 + 2}", "contracted_kw": random.choice(["2.3", "4.6"])}
        )
        readings += curve(account, *DAYS, MADRID, lambda at: random.randrange(3000) / 1000)
    office.load("contracts", contracts)
    office.load("readings", readings)
    load_index(office, DAYS, lambda at: at.hour / 100)


def bills(rater, log, accounts):
    requests = [
        BillRequest(own, Period(own.start, add_months(own.start, 1)), date(2025, 11, 5))
        for own in contracts_of(log, accounts)
    ]
    return [msgspec.json.encode(rated[:2]) for rated in rater.rate(log, requests)]


def test_a_kept_rater_follows_revisions_forwards_and_backwards(office):
    load_homes(office)
    positions = [office.position]
    load_index(office, ("2025-11-01", "2025-11-02"), lambda at: 1, "--reason", "Settled")
    positions.append(office.position)
    office.json("retract", f"{positions[0] + 1}-{positions[1]}", "--reason", "Another index")
    positions.append(office.position)
    prices = "tariff,from,until,energy_toll.P1,energy_toll.P2\nes/2.0TD,2025-10-20,,0.5,0.4\n"
    office.load("prices", prices, "--reason", "Revised")
    positions.append(office.position)
    with open_services(office.db) as services:
        kept, seen = Rater(), set()
        for position in [*positions, *reversed(positions)]:
            log = services.log.view(position)
            together = bills(kept, log, ACCOUNTS[:5]) + bills(kept, log, ACCOUNTS[5:])
            assert together == [bills(Rater(), log, [account])[0] for account in ACCOUNTS]
            seen.add(tuple(together))
    assert len(seen) == 3


def test_a_run_reads_its_tariff_and_the_months_of_its_index_once(office, monkeypatch):
    load_homes(office)
    load_index(office, ("2025-01-01", "2025-03-01"), lambda at: 1)
    read, decode = [], envelope.decode
    monkeypatch.setattr(envelope, "decode", lambda row: read.append(row) or decode(row))
    with open_services(office.db) as services:
        rater, log = Rater(), services.log.view()
        for account in ACCOUNTS:
            bills(rater, log, [account])
    shared = [row for row in read if row.originator_id.startswith(("tariff/", "index/"))]
    assert len(shared) == len({row.id for row in shared})
    months = [row.originator_id for row in shared if row.originator_id.startswith("index/")]
    assert months == ["index/pool/2025-10", "index/pool/2025-11"]
