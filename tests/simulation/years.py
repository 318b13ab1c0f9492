"""Plays years of one supply point's life, long enough for its streams to be read from marks.

Nothing here knows the true bills. The shortcuts are held to what the whole log gives without them.
"""

from contextlib import suppress
from datetime import date
from decimal import Decimal
from random import Random

import numpy as np

from contador.application.audit.replay import replay_all
from contador.application.audit.retraction import retract
from contador.application.billing.bills import claims_of
from contador.application.billing.cancelling import cancel_bill
from contador.application.billing.claims import days_billed
from contador.application.billing.issuing import issue_bills
from contador.application.billing.rebilling import billed_contracts, rebill
from contador.application.billing.releasing import release_holds
from contador.application.contracts import amending
from contador.application.contracts.recording import Restatement, change_contract, record_contracts
from contador.application.grid.meter_exchanges import move_meter
from contador.application.metering.estimation import estimate_gaps
from contador.application.metering.moves import MoveRequest
from contador.application.metering.readings import record_readings
from contador.application.metering.registers import record_registers, withdraw_reading
from contador.application.tariffs.prices import revise_prices
from contador.domain.contracts.accounts import ContractRequest
from contador.domain.core.errors import ContadorError
from contador.domain.core.periods import DAY, Period, add_months, midnight
from contador.domain.metering.curves import Curve
from contador.domain.metering.readings import Delivery
from contador.domain.metering.registers.readings import StatedReading
from contador.domain.tariffs.revisions import PriceRow
from tests.simulation.desks.contracts import price_row
from tests.simulation.desks.notes import CLERK
from tests.simulation.failures import expect
from tests.simulation.markets import OFFERS
from tests.simulation.stale_checks import check_nothing_was_passed_over

START = date(2023, 1, 1)
TARIFFS = ("co/residential", "mx/PDBT", "mx/GDMTO", "mx/9CU", "ec/residential")


class Years:
    def __init__(self, services, seed):
        self.services, self.random = services, Random(f"years {seed}")
        self.tariff = self.random.choice(TARIFFS)
        self.offer, self.has_curve = OFFERS[self.tariff], self.random.random() < 0.3
        # Some meters also give an interval a day or a month, which readings may fall inside.
        self.long_days = 0 if self.has_curve else self.random.choice([0, 0, 1, 31])
        self.cycle = self.random.choice([{}, {}, {"reading_to_reading": True}, {"cycle_months": 2}])
        self.off_hours = self.random.choice([[0], [0, -13, 9, 24 * 3, -24 * 5]])
        self.account, self.meter, self.installed = "A0", "M0", midnight(START, self.offer.timezone)
        # Some have a reactive register that is given up, and may be read once more long after.
        self.reactive_months = Random(f"reactive {seed}").choice([(), (0, 1, 2), (0, 1, 2, 20)])
        self.read_at, self.imports, self.today = [], [], START

    def play(self, months):
        revise_prices(self.services, CLERK, [price_row(self.tariff, START, None, 100)])
        self.open(START)
        self.read(self.installed)
        for month in range(1, months + 1):
            self.month(Period(add_months(START, month - 1), add_months(START, month)))
        log = self.services.log.view()
        expect("every bill replays", replay_all(log).mismatches, [])
        for page in billed_contracts(log, None):
            whole = {name: [c.period for c in own] for name, own in claims_of(log, page).items()}
            for name, spans in days_billed(log, page).items():
                expect("marks keep the days billed", _days(spans), _days(whole[name]))

    def month(self, days):
        random, self.today = self.random, days.until + 6 * DAY
        self.services.clock.day = self.today
        if self.has_curve and random.random() < 0.9:
            self.curve(days, gap_hours=random.choice([0, 0, 0, 5]))
        if self.long_days and random.random() < 0.8:
            self.long_intervals(days)
        if random.random() < 0.85:
            self.read(self.at(days.until) + 3600 * random.choice(self.off_hours))
        for _ in range(random.choice([0, 0, 1, 1, 2])):
            with suppress(ContadorError):
                self.meddle(days)
        if random.random() < 0.8:
            estimate_gaps(self.services, CLERK, days)
        if random.random() < 0.7:
            start = self.services.log.position
            run = rebill(self.services, CLERK).result
            check_nothing_was_passed_over(self.services, run, start)
        issue_bills(self.services, CLERK)

    def meddle(self, days):
        random, services = self.random, self.services
        back = min(random.choice([0, 0, 1, 2, 5, 14]), len(self.read_at) - 1)
        at, past = self.read_at[-1 - back], max(add_months(days.start, -back), START)
        match random.randrange(14):
            case 0 | 1:
                self.read(at, typo=random.choice([-900, -40, 25, 700]))
            case 2 | 3:
                self.read(at)
            case 4:
                withdraw_reading(services, CLERK, self.meter, at)
            case 5:
                self.read(max(at - random.randrange(1, 25) * 86400, self.installed))
            case 6:
                retract(services, CLERK, self.imports[-1 - min(back, len(self.imports) - 1)])
            case 7:
                row = price_row(self.tariff, past, add_months(past, 1), random.randrange(90, 110))
                self.imports.append(revise_prices(services, CLERK, [row]).position)
            case 8:
                tax = PriceRow(None, days.start, None, "official", {"vat_percent": Decimal(15)})
                revise_prices(services, CLERK, [(self.tariff, tax)])
            case 9:
                terms = Restatement(tariff=self.tariff, terms=random.choice(self.offer.terms))
                change_contract(services, CLERK, self.account, past + 9 * DAY, terms)
            case 10:
                self.move_out(past + random.randrange(28) * DAY)
            case 11:
                self.exchange(self.at(days.until) + 4 * 86400)
            case 12:
                live = claims_of(services.log.view(), [f"{self.account}:1"])[f"{self.account}:1"]
                if live:
                    cancel_bill(services, CLERK, live[-1 - min(back, len(live) - 1)].number)
            case _ if self.has_curve:
                self.curve(
                    Period(past + 3 * DAY, past + 20 * DAY), percent=random.choice([80, 100])
                )
            case _:
                release_holds(services, CLERK, self.account)

    def at(self, day):
        return midnight(day, self.offer.timezone)

    def dial(self, at):
        """A quarter of a kWh an hour, and a little more in each year's second half."""
        hours = (at - self.installed) // 3600
        return Decimal(1000 + hours // 4 + hours // 8760 * 44 + max(hours % 8760 - 4380, 0) // 100)

    def values(self, at, typo=0):
        demand = {"kw": Decimal(20 + at % 7)} if self.tariff == "mx/GDMTO" else {}
        is_read = (at - self.at(START) + 10 * 86400) // 2_629_800 in self.reactive_months
        reactive = {"kvarh": self.dial(at) // 2} if is_read else {}
        return {"kwh": self.dial(at) + typo} | demand | reactive

    def read(self, at, typo=0):
        reading = StatedReading(meter=self.meter, at=at, values=self.values(at, typo))
        self.imports.append(record_registers(self.services, CLERK, [reading]).position)
        self.read_at = sorted({*self.read_at, at})

    def curve(self, days, *, gap_hours=0, percent=100):
        starts = np.arange(max(self.at(days.start), self.installed), self.at(days.until), 3600)
        starts = np.delete(starts, slice(200, 200 + gap_hours))
        if len(starts):
            curve = Curve(starts, starts + 3600, {"kwh": np.full(len(starts), 2_550 * percent)})
            given = [Delivery(self.meter, curve, np.arange(len(starts)))]
            self.imports.append(record_readings(self.services, CLERK, lambda _: given).position)

    def long_intervals(self, days):
        every = [*list(days.each_day())[:: self.long_days], days.until]
        edges = np.array([at for at in map(self.at, every) if at >= self.installed])
        if len(edges) > 1:
            used = np.diff([int(self.dial(at)) for at in edges.tolist()]) * 1_000_000
            curve = Curve(edges[:-1], edges[1:], {"kwh": used})
            given = [Delivery(self.meter, curve, np.arange(len(used)))]
            done = record_readings(self.services, CLERK, lambda _: given, as_use=True)
            self.imports.append(done.position)

    def open(self, start):
        request = ContractRequest(
            account=self.account,
            meter=self.meter,
            tariff=self.tariff,
            timezone=self.offer.timezone,
            start=start,
            terms=self.offer.terms[0] | self.cycle | {"anchor_day": 1},
        )
        record_contracts(self.services, CLERK, [request])

    def move_out(self, day):
        amending.move_dates(self.services, CLERK, self.account, amending.NewDates(until=day))
        before, self.account = self.account, f"A{int(self.account[1:]) + 1}"
        try:
            self.open(day + self.random.choice([0, 12]) * DAY)
        except ContadorError:
            self.account = before

    def exchange(self, at):
        new = f"M{int(self.meter[1:]) + 1}"
        first = {name: Decimal(1000 * (name == "kwh")) for name in self.values(at)}
        move = MoveRequest(at=at, out=self.meter, into=new, last=self.values(at), first=first)
        move_meter(self.services, CLERK, move)
        self.meter, self.installed, self.read_at = new, at, [at]


def _days(periods):
    return {period.start + n * DAY for period in periods for n in range(period.days)}
