"""Both loss methods on simulated feeders, and the speed of classifying customers."""

import os
from datetime import date
from time import process_time

import numpy as np
import pytest

from benchmarks.feeders import HOMES
from benchmarks.trials import honest_year, means, theft
from contador.application.grid.losses.classes import classes_of
from contador.application.grid.network import record_network
from contador.application.metering.readings import record_readings
from contador.domain.core.events import CommandMeta
from contador.domain.core.periods import add_months, midnight
from contador.domain.grid.losses.classes import classify
from contador.domain.grid.network import Link, LinkRole, TransformerSite
from contador.domain.metering.curves import Curve
from contador.domain.metering.readings import Delivery
from contador.ops.tuning import tune
from contador.ops.wiring import open_services

CUSTOMERS = int(os.environ.get("CONTADOR_BENCH_CUSTOMERS", 100_000))
TRIALS = int(os.environ.get("CONTADOR_BENCH_TRIALS", 200))
MONTHS, TIMEZONE = 24, "America/Bogota"
# The detector was tuned on seeds below 1,000.
FIRST_SEED = 100_000


@pytest.mark.parametrize(
    ("case", "name", "options"),
    [
        (0, "30% to 100% not recorded", {}),
        (1, "30% not recorded", {"share": 0.3}),
        (2, "30% to 100%, with four times the noise", {"noise": 0.02}),
    ],
)
def test_a_meter_starts_to_under_register(report, case, name, options):
    seeds = range(FIRST_SEED + case * TRIALS, FIRST_SEED + (case + 1) * TRIALS)
    report(f"simulated: {name}", f"means of {TRIALS} trials")
    for figure, value in means(theft(seed, **options) for seed in seeds).items():
        report(f"  {figure}", f"{value:.3f}")


@pytest.mark.parametrize("noise", [0.005, 0.02])
def test_nobody_steals(report, noise):
    seeds = range(2 * FIRST_SEED, 2 * FIRST_SEED + TRIALS // 2)
    report(f"simulated: false alarms a year, noise {noise:.1%}", f"means of {len(seeds)} years")
    for figure, value in means(honest_year(seed, noise=noise) for seed in seeds).items():
        report(f"  {figure}", f"{value:.2f}")


def monthly_kwh(customers):
    random = np.random.default_rng(2018)
    size = random.lognormal(4.3, 0.6, (customers, 1))
    return (size * random.lognormal(0, 0.2, (customers, MONTHS))).astype(np.int64)


def in_memory(customers, folder):
    use, months = monthly_kwh(customers).astype(float), list(map(str, range(MONTHS)))
    groups = [use[first : first + HOMES] for first in range(0, customers, HOMES)]
    started = process_time()
    classed = sum(len(classify(["M"] * len(group), months, group).customers) for group in groups)
    return classed, process_time() - started


def from_the_log(customers, folder):
    tune()  # As the command does.
    firsts = (add_months(date(2024, 1, 1), n) for n in range(MONTHS + 1))
    edges, rows = np.array([midnight(day, TIMEZONE) for day in firsts]), np.arange(MONTHS)
    links = [
        Link(meter=f"M{n:06d}", transformer=f"T{n // HOMES:05d}", role=LinkRole.CUSTOMER)
        for n in range(customers)
    ]
    deliveries = [
        Delivery(link.meter, Curve(edges[:-1], edges[1:], {"kwh": kwh * 10**6}), rows)
        for link, kwh in zip(links, monthly_kwh(customers), strict=True)
    ]
    with open_services(str(folder / f"{customers}.db"), create=True) as services:
        sites = {link.transformer: TransformerSite(timezone=TIMEZONE) for link in links}
        record_network(services, CommandMeta(actor="benchmark"), links, sites)
        record_readings(services, CommandMeta(actor="benchmark"), lambda known: deliveries)
        started = process_time()
        classed = sum(len(feeder.classes.customers) for feeder in classes_of(services.as_of()))
        return classed, process_time() - started


@pytest.mark.parametrize("run", [in_memory, from_the_log])
def test_classifying(report, tmp_path, run):
    (_, quarter), (classed, whole) = (run(n, tmp_path) for n in (CUSTOMERS // 4, CUSTOMERS))
    assert classed == CUSTOMERS
    where = run.__name__.replace("_", " ")
    report(f"classify {CUSTOMERS:,} customers, {MONTHS} months, {where}", f"{whole:.2f} s of CPU")
    report("  against a quarter as many", f"{whole / quarter:.2f} times as long")
