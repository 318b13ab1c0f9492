"""The headline: a month of a generated utility in its third year, as whole processes.

Its homes each have their own power, prices and reading day, and are read by the hour. Every month
some lose a day, which is estimated and arrives a month late. Some have a day of the month before
corrected, and some change tenant. The last two months come as a file a day.
"""

import os
import shutil
from datetime import date, timedelta

import numpy as np
import polars as pl

from benchmarks import homes, sam
from benchmarks.processes import measured
from contador.domain.core.periods import Period, add_months
from tests.support.office import Office

HOMES = int(os.environ.get("CONTADOR_BENCH_HOMES", 3000))
MONTHS = int(os.environ.get("CONTADOR_BENCH_MONTHS", 26))
FIRST = add_months(date(2026, 11, 1), -MONTHS)
ESTIMATED, CORRECTED, MOVING = 0.02, 0.01, 0.01
_HOMES_FOR_PYSAM = 200


class Utility:
    def __init__(self, folder):
        self.office, self.folder = Office(folder), folder
        self.contracts, self._random = homes.contracts(HOMES, FIRST), np.random.default_rng(15)
        self._late = None
        self.load("contracts", self.contracts)

    def load(self, kind, rows, *options):
        return self.office.json("import", kind, homes.write(self.folder / "f.csv", rows), *options)

    def receive(self, month, *, daily):
        """All that happens in a month, up to its rebill and its bill run."""
        lost_day, lost = _day(month.start + timedelta(2)), self._some(ESTIMATED)
        for days in map(_day, month.each_day()) if daily else [month]:
            rows = homes.readings(HOMES, days)
            self.load("readings", rows.join(_rows(lost_day, lost), ["meter", "start"], "anti"))
        if self._late is not None:
            self.load("readings", self._late)
            misread = _rows(_day(month.start - timedelta(29)), self._some(CORRECTED))
            misread = misread.with_columns((pl.col("kwh") * 0.5).round(3))
            self.load("readings", misread, "--reason", "Meter checked")
            self._move(month)
        self._late = _rows(lost_day, lost)
        days = ("--from", lost_day.start, "--until", lost_day.until)
        for meter in lost:
            self.office.json("estimate", *days, "--meter", meter, "--reason", "No signal")

    def _move(self, month):
        rows, day = [], (month.start + timedelta(14)).isoformat()
        for n in self._random.choice(HOMES, round(HOMES * MOVING), replace=False):
            old = self.contracts[n]
            self.contracts[n] = old | {"account": f"A{old['meter']}-{day}", "from": day}
            rows += [old | {"until": day}, self.contracts[n] | {"until": ""}]
        self.load("contracts", rows)

    def _some(self, share):
        return self._random.choice(homes.meter_names(HOMES), round(HOMES * share), False).tolist()


def _day(day):
    return Period(day, day + timedelta(1))


def _rows(days, meters):
    return homes.readings(HOMES, days).filter(pl.col("meter").is_in(meters))


def test_a_month_in_the_third_year(tmp_path, report):
    utility = Utility(tmp_path)
    for number in range(MONTHS):
        month = Period(add_months(FIRST, number), add_months(FIRST, number + 1))
        utility.receive(month, daily=number >= MONTHS - 2)
        for command in ("rebill", "bill") if number < MONTHS - 1 else ():
            utility.office.json(command, "--issued", month.until)
    rounds = []
    for _ in range(3):
        db = shutil.copy(utility.office.db, tmp_path / "work.db")
        rounds.append([measured(db, name, "--issued", month.until) for name in ("rebill", "bill")])
    rebill, bill = (min(runs, key=lambda run: run.seconds) for runs in zip(*rounds, strict=True))
    assert rebill.output["corrected"] > 0
    assert (bill.output["issued"] >= HOMES, bill.output["failed"]) == (True, 0)
    for name, run, count in (("rebill", rebill, "corrected"), ("bill", bill, "issued")):
        report(
            f"{name}, {HOMES:,} mixed homes in month {MONTHS}",
            f"{run.output[count]:,} {count} in {run.seconds:.2f} s; "
            f"{run.processor_seconds:.2f} s of processor time, {run.mebibytes:.0f} MiB",
        )
    year = sam.seconds_a_home_year(utility.contracts[:_HOMES_FOR_PYSAM], FIRST.year + 1)
    for counted, seconds in (("an execution", year), ("a twelfth of one", year / 12)):
        total = seconds * bill.output["issued"]
        report(
            f"  PySAM, with {counted} for a bill",
            f"{total:.2f} s; `bill` is {total / bill.seconds:.2f} × as fast",
        )
