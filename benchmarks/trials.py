"""Gives generated feeders to both loss methods, and scores what they find."""

from datetime import date, timedelta
from decimal import Decimal

import numpy as np

from benchmarks.feeders import HOMES, feeder
from contador.domain.core.periods import midnight
from contador.domain.grid.losses.balance import LossMethod, balance, periods_above_critical
from contador.domain.grid.losses.classes import classify, monthly_use
from contador.domain.grid.losses.hours import HourlyEnergy
from contador.domain.grid.losses.rises import lasting_rises
from contador.domain.grid.losses.suspects import LossResiduals
from contador.domain.grid.losses.technical import fitted
from contador.domain.grid.network import Link, LinkRole, TransformerSite
from contador.domain.metering.curves import Curve

START = date(2025, 1, 1)
NAMES = [f"H{n:02d}" for n in range(HOMES)]
LINKS = [
    Link(meter=name, transformer="T", role=LinkRole.CUSTOMER if name in NAMES else LinkRole.MACRO)
    for name in ["MACRO", *NAMES]
]
STUDY_TOLERANCES = (0, 3)


def day(number):
    return START + timedelta(int(number))


def curves_of(generated):
    start = midnight(START, "UTC") + 3600 * np.arange(len(generated.macro))
    return {
        link.meter: Curve(
            start, start + 3600, {"kwh": np.rint(np.nan_to_num(kwh) * 1e6).astype(int)}
        )[~np.isnan(kwh)]
        for link, kwh in zip(LINKS, [generated.macro, *generated.homes], strict=True)
    }


def hours_of(curves, first, stop):
    return HourlyEnergy.of(LINKS, curves, [day(n) for n in range(first, stop + 1)], "UTC")


def study_alarms(curves, first, stop, tolerance):
    site = TransformerSite(tolerance_percent=Decimal(tolerance))
    days = balance(hours_of(curves, first, stop), site, LossMethod.ESCOBAR_MUNOZ).days
    return periods_above_critical(days)


def theft(seed, share=None, **options):
    """One home, whatever its size, starts to under-register. Thirty days later, what is known?"""
    random = np.random.default_rng([seed, 1])
    home, onset = random.integers(HOMES), int(random.integers(90, 120))
    share, end = share or random.uniform(0.3, 1), onset + 30
    generated = feeder(seed, end, cheat=(home, onset, share), **options)
    curves = curves_of(generated)
    rises = lasting_rises(hours_of(curves, 0, end))
    rise = next((rise for rise in rises if rise.detected >= day(onset)), None)
    since = (rise.since - START).days if rise else onset
    before, after = (
        LossResiduals(hours_of(curves, *ends), TransformerSite())
        for ends in ((since - 42, since), (since, end))
    )
    ranking = after.ranking(rise and (rise, before))
    named = [suspect for suspect in ranking[:3] if suspect.meter == NAMES[home]]
    missed_kwh = share * generated.true_kwh[home, onset * 24 :].sum()
    told_kwh = named[0].missed_kwh if named else None
    months = [day(n) for n in range(end % 30, end + 1, 30)]
    meters, use = monthly_use(LINKS, curves, months, "UTC")
    classes = classify(meters, list(map(str, months[:-1])), use)
    return {
        "alarm": bool(rise),
        "alarm and first three": bool(rise and named),
        "error of the energy missed": abs(float(told_kwh) / missed_kwh - 1) if told_kwh else np.nan,
        "days to alarm": (rise.detected - day(onset)).days + 1 if rise else np.nan,
        "another meter blamed": any(e.finding and e.meter != NAMES[home] for e in ranking),
        "study lists it": NAMES[home] in classes.suspects_low + classes.suspects_drops,
        **{
            f"study alarm at {tolerance}%": any(
                alarm.until > day(onset)
                for alarm in study_alarms(curves, onset - 30, end, tolerance)
            )
            for tolerance in STUDY_TOLERANCES
        },
    }


def honest_year(seed, **options):
    """Alarms in a year with no theft, after six weeks to learn from."""
    curves = curves_of(feeder(seed, 42 + 365, **options))
    rises = lasting_rises(hours_of(curves, 0, 42 + 365))
    year = hours_of(curves, 42, 42 + 365)
    days = balance(year, fitted(year, TransformerSite()), LossMethod.PHYSICS).days
    return {
        "rises": len(rises),
        "spells above critical": len(periods_above_critical(days)),
        **{
            f"study at {tolerance}%": len(study_alarms(curves, 42, 42 + 365, tolerance))
            for tolerance in STUDY_TOLERANCES
        },
    }


def means(trials):
    trials = list(trials)
    return {name: float(np.nanmean([figures[name] for figures in trials])) for name in trials[0]}
