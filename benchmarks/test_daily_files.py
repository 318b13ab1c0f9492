"""Generated homes' readings delivered a day at a time: importing, storing and reading them."""

import os
import shutil
import sqlite3
from contextlib import closing
from datetime import date, timedelta
from pathlib import Path
from time import process_time

import numpy as np
import polars as pl
import pytest

from benchmarks import homes
from contador.adapters.log.curves import CurveRequest, stored_curves
from contador.application.metering.readings import record_readings, usages
from contador.domain.core.events import CommandMeta
from contador.domain.core.periods import Period
from contador.domain.metering.curves import KWH, Curve
from contador.domain.metering.readings import Delivery
from contador.ops.wiring import open_services
from tests.support.office import Office

HOMES = int(os.environ.get("CONTADOR_BENCH_HOMES", 3000))
AGED_DAYS = int(os.environ.get("CONTADOR_BENCH_DAYS", 1500))
AGED_HOMES = 200
DAYS = Period(date(2025, 10, 1), date(2025, 10, 1) + timedelta(40))
ROUNDS = 4


def processor_seconds(work, *arguments):
    started = process_time()
    work(*arguments)
    return process_time() - started


def written(path, days, form):
    rows = homes.readings(HOMES, days)
    if form == "local times, by time":
        local = pl.col("start").str.to_datetime(time_zone=homes.TIMEZONE)
        rows = rows.sort("start", maintain_order=True)
        rows = rows.with_columns(local.dt.to_string("%d/%m/%Y %H:%M"))
    return homes.write(path, rows)


def copy_of(office, name):
    return Office(office.folder, str(shutil.copy(office.db, office.folder / name)))


def bytes_by_table(office):
    with closing(sqlite3.connect(office.db)) as db:
        tables = "SELECT tbl_name, sum(pgsize) FROM dbstat JOIN sqlite_master USING (name)"
        return dict(db.execute(f"{tables} GROUP BY 1")) | {"file": Path(office.db).stat().st_size}


def seconds_to_read(office, count, period):
    wanted = [
        CurveRequest(meter, *period.instants(homes.TIMEZONE)) for meter in homes.meter_names(count)
    ]
    with open_services(office.db) as services:
        view = services.log.view()

        def read():
            for first in range(0, count, 250):
                stored_curves(view, wanted[first : first + 250])

        return min(processor_seconds(read) for _ in range(3))


@pytest.mark.parametrize("form", ["UTC, by meter", "local times, by time"])
def test_daily_files_against_one(tmp_path, report, form):
    """The command runs in this process, so there is no start-up to take away."""
    empty = Office(tmp_path)
    empty.load("contracts", homes.contracts(HOMES, DAYS.start))
    command = ("import", "readings", "--dates", "day-first")
    single, daily = written(tmp_path / "whole.csv", DAYS, form), copy_of(empty, "daily.db")
    by_day, at_once = [], []
    for number in range(DAYS.days):
        if number % (DAYS.days // ROUNDS) == 0:  # By turns, so that both meet the same machine.
            whole = copy_of(empty, "whole.db")
            at_once.append(processor_seconds(whole.json, *command, single))
        day = DAYS.start + timedelta(number)
        file = written(tmp_path / "day.csv", Period(day, day + timedelta(1)), form)
        by_day.append(processor_seconds(daily.json, *command, file))
    assert daily.json("usage", "M000001") == whole.json("usage", "M000001")
    one, many = np.median(at_once), sum(by_day)
    report(
        f"{DAYS.days} daily files of {HOMES:,} homes: {form}",
        f"{many:.1f} s against {one:.2f} s for one file: {many / one:.1f} ×; "
        f"{many / DAYS.days / HOMES * 1e6:.0f} µs a meter-day",
    )

    before, after = bytes_by_table(empty), bytes_by_table(daily)
    readings = HOMES * daily.json("usage", "M000001")["intervals"]
    grown = {name: (size - before[name]) / readings for name, size in after.items()}
    parts = ", ".join(f"{name} {size:.1f}" for name, size in grown.items() if size > 0.05)
    report("  bytes a reading, with indexes", parts)

    for start in (DAYS.start, DAYS.start + timedelta(8)):
        month = Period(start, start.replace(month=start.month + 1))
        apart, together = (seconds_to_read(db, HOMES, month) / HOMES for db in (daily, whole))
        report(
            f"  reading a meter's month from {start}",
            f"{apart * 1e6:.0f} µs against {together * 1e6:.0f} µs if delivered whole",
        )


def test_a_day_as_history_grows(tmp_path, report):
    """Half the homes are read by the hour and half by the day. No file is parsed."""
    names, first_day = homes.meter_names(AGED_HOMES), DAYS.until - timedelta(AGED_DAYS)
    office, costs = Office(tmp_path), []

    def deliveries(day):
        start, end = day.instants(homes.TIMEZONE)
        hours, whole = np.arange(start, end + 1, 3600), np.array([start, end])
        hourly, by_day = (hours[:-1], hours[1:]), (whole[:-1], whole[1:])
        used = homes.watt_hours(AGED_HOMES, day.start) * 1000
        curves = [
            Curve(*hourly, {KWH: row}) if n % 2 else Curve(*by_day, {KWH: row.sum(keepdims=True)})
            for n, row in enumerate(used)
        ]
        return [
            Delivery(name, curve, curve.start) for name, curve in zip(names, curves, strict=True)
        ]

    with open_services(office.db, create=True) as services:
        for number in range(1, AGED_DAYS + 1):
            until = first_day + timedelta(number)
            given = deliveries(Period(until - timedelta(1), until))
            record = (services, CommandMeta(actor="benchmark"), lambda _, given=given: given)
            costs.append(processor_seconds(record_readings, *record))
            if number in (40, AGED_DAYS):
                asked = (services.as_of(), [(name, None, None) for name in names])
                figures = (
                    np.mean(costs[-30:]),
                    seconds_to_read(office, AGED_HOMES, Period(until - timedelta(30), until)),
                    min(processor_seconds(usages, *asked) for _ in range(3)),
                )
                report(
                    f"on day {number:,}, for each meter",
                    "{:.0f} µs to record a day, {:.0f} to read a month, {:.0f} for totals".format(
                        *(seconds / AGED_HOMES * 1e6 for seconds in figures)
                    ),
                )
