"""A generated fleet of meters: a month of quarter-hours each, on mx/GDMTH."""

from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from contador.application.contracts.recording import record_contracts
from contador.application.metering.readings import record_readings
from contador.domain.contracts.accounts import ContractRequest
from contador.domain.core.events import CommandMeta
from contador.domain.core.periods import Period
from contador.domain.metering.curves import Curve
from contador.domain.metering.readings import Delivery
from contador.ops.wiring import open_services

MONTH = Period(date(2025, 10, 1), date(2025, 11, 1))
TIMEZONE = "America/Mexico_City"
INTERVALS = 2976


def watt_hours(meters, seed=0):
    """A working day's shape with noise, to the Wh, so that it compresses no better than life."""
    random = np.random.default_rng(2025 + seed)
    hour = np.arange(INTERVALS) // 4 % 24
    shape = np.where((hour >= 7) & (hour < 20), 1.0, 0.25)
    size = random.uniform(10_000, 60_000, (meters, 1))
    return (size * shape * random.uniform(0.7, 1.3, (meters, INTERVALS))).astype(np.int64)


def names(meters):
    return [f"M{n:06d}" for n in range(meters)]


def write_contracts(path: Path, meters):
    rows = [f"A{name},{name},mx/GDMTH,2025-01-01,{TIMEZONE},Jalisco" for name in names(meters)]
    path.write_text("\n".join(["account,meter,tariff,from,timezone,region", *rows]))
    return path


def write_readings(path: Path, meters):
    times = np.datetime64(MONTH.start, "m") + np.arange(INTERVALS) * 15
    rows = np.arange(meters * INTERVALS)
    columns = {
        "meter": pl.Series(names(meters)).gather(rows // INTERVALS),
        "start": pl.Series(times.astype(str)).gather(rows % INTERVALS),
        "kwh": watt_hours(meters).ravel() / 1000,
    }
    pl.DataFrame(columns).write_csv(path)
    return path


def curves(meters, first=0):
    start = np.arange(*MONTH.instants(TIMEZONE), 900)
    return [Curve(start, start + 900, {"kwh": wh * 1000}) for wh in watt_hours(meters, first)]


def build(db, meters, *, event_by_event=False):
    """A database that is ready to bill, made through the use cases with no file in between."""
    meta, every = CommandMeta(actor="benchmark"), names(meters)
    with open_services(str(db), create=True) as services:
        for first in range(0, meters, 2000):
            some = every[first : first + 2000]
            record_contracts(services, meta, [_contract(name) for name in some])
            loads = dict(zip(some, curves(len(some), first), strict=True))
            for row in range(INTERVALS) if event_by_event else [None]:
                rows = slice(None) if row is None else slice(row, row + 1)
                given = [Delivery(name, c[rows], c.start[rows]) for name, c in loads.items()]
                record_readings(services, meta, lambda known, given=given: given)
    return db


def _contract(name):
    return ContractRequest(
        account=f"A{name}",
        meter=name,
        tariff="mx/GDMTH",
        timezone=TIMEZONE,
        start=MONTH.start,
        terms={"region": "Jalisco"},
    )
