"""Generated Spanish homes on es/2.0TD, read by the hour, as the files that a utility would have."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from contador.domain.core.periods import Period

TIMEZONE = "Europe/Madrid"
POWERS_KW = ("2.3", "3.3", "3.45", "4.4", "4.6", "5.5", "5.75", "6.9", "8.05", "9.2")
_BY_HOUR = np.array([4, 3, 3, 3, 3, 3, 4, 7, 8, 7, 7, 7, 8, 10, 11, 9, 8, 8, 9, 11, 14, 15, 12, 7])


def meter_names(homes):
    return [f"M{n:06d}" for n in range(homes)]


def contracts(homes, month: date, *, alike=False, reading_days=28):
    """Rows of a file. Each home has its own power, prices and reading day, unless all are alike."""
    random, rows = np.random.default_rng(2025), []
    for meter in meter_names(homes):
        row = {
            "account": f"A{meter}",
            "meter": meter,
            "tariff": "es/2.0TD",
            "from": month.replace(day=int(random.integers(1, reading_days + 1))).isoformat(),
            "timezone": TIMEZONE,
            "contracted_kw": "/".join(random.choice(POWERS_KW, 2)),
            "meter_rental_per_day": "0.02663",
        }
        for band, typical in (("P1", 0.19), ("P2", 0.13), ("P3", 0.09)):
            row[f"energy.{band}"] = f"{typical * random.uniform(0.8, 1.2):.6f}"
        own = {"account": row["account"], "meter": meter}
        rows.append(rows[0] | own if alike and rows else row)
    return rows


def watt_hours(homes, day: date):
    """A row for each home, and a column for each hour of a local day. It is the same each time."""
    start, end = Period(day, day + timedelta(1)).instants(TIMEZONE)
    size = np.random.default_rng(1).uniform(15, 70, (homes, 1))
    shape = np.resize(_BY_HOUR, (end - start) // 3600)
    noise = np.random.default_rng(day.toordinal()).lognormal(0, 0.45, (homes, len(shape)))
    return (size * shape * noise).astype(np.int64).clip(max=2200)


def readings(homes, days: Period):
    """The rows of a file for some days, by meter and then by time."""
    wh = np.hstack([watt_hours(homes, days.start + timedelta(n)) for n in range(days.days)])
    hours = np.arange(*days.instants(TIMEZONE), 3600)
    starts = pl.Series(np.char.add(hours.astype("datetime64[s]").astype(str), "Z"))
    rows = np.arange(wh.size)
    return pl.DataFrame(
        {
            "meter": pl.Series(meter_names(homes)).gather(rows // len(hours)),
            "start": starts.gather(rows % len(hours)),
            "kwh": wh.ravel() / 1000,
        }
    )


def write(path: Path, rows):
    pl.DataFrame(rows).write_csv(path)
    return path


def daily_files(folder: Path, homes, days: Period):
    each_day = (days.start + timedelta(n) for n in range(days.days))
    return [
        write(folder / f"{day}.csv", readings(homes, Period(day, day + timedelta(1))))
        for day in each_day
    ]
