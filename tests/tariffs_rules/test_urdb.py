"""Rates from the Utility Rate Database, checked against NREL's SAM on 2018 in UTC."""

import json
import random
from datetime import date
from decimal import Decimal

import numpy as np
import pytest
from PySAM import Utilityrate5

from contador.adapters.files.urdb import read_urdb
from contador.application.tariffs.catalogue import Tariffs
from contador.application.tariffs.publishing import compare_tariff
from contador.domain.contracts.accounts import Agreement
from contador.domain.core.errors import Invalid
from contador.domain.core.periods import Period
from contador.domain.metering.curves import Curve
from contador.tariffs_rules.measuring import MeteredSupply, measure
from contador.tariffs_rules.pricing import price
from contador.tariffs_rules.tariff import Tariff
from tests.support.bills import sums
from tests.support.messages import refusing
from tests.support.office import curve

YEAR = Period(date(2018, 1, 1), date(2019, 1, 1))
UNITS = ["kWh", "kWh/kW", "kWh daily", "kWh/kW daily"]
NO_END = 1e38


def monthly_bills(rate, kwh):
    """Each month's total and its number of lines."""
    publication, _ = read_urdb(json.dumps(rate), code="us/T")
    events, _ = compare_tariff(Tariffs(None), publication)
    tariff = Tariff("us/T", [(event, None) for event in events], None)
    start = np.arange(*YEAR.instants("UTC"), 3600)
    load = Curve(start, start + 3600, {"kwh": np.rint(np.array(kwh) * 1e6).astype(np.int64)})
    months = YEAR.cut(YEAR.month_starts())
    agreed = [[(month, Agreement("us/T", {}))] for month in months]
    plans = [tariff.plans(a, cycle=a[0][0], issued=YEAR.until, timezone="UTC")[0] for a in agreed]
    bill = price(
        list(zip(plans, measure([MeteredSupply("M", p, load) for p in plans]), strict=True))
    )
    lines = [[line for line in bill.lines if line.period.start.month == m] for m in range(1, 13)]
    return [(float(sum(line.amount for line in month)), len(month)) for month in lines]


def sam(rate, kwh):
    model = Utilityrate5.new()
    model.Lifetime.assign(
        {"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0}
    )
    model.SystemOutput.assign({"gen": [0] * 8760, "degradation": [0]})
    model.Load.load = list(kwh)

    def schedule(name):
        return [[hour + 1 for hour in month] for month in rate.get(name, [[0] * 24] * 12)]

    def tiers(structure):
        return [
            [period, number, tier.get("max", NO_END), tier["rate"] + tier.get("adj", 0)]
            for period, listed in structure
            for number, tier in enumerate(listed, 1)
        ]

    unit = UNITS.index(rate["energyratestructure"][0][0]["unit"])
    energy = tiers(enumerate(rate["energyratestructure"], 1))
    flat = [
        (month, rate["flatdemandstructure"][n]) for month, n in enumerate(rate["flatdemandmonths"])
    ]
    inputs = {
        "en_electricity_rates": 1,
        "rate_escalation": [0],
        "ur_metering_option": 0,
        "ur_monthly_fixed_charge": rate.get("fixedchargefirstmeter", 0),
        "ur_monthly_min_charge": rate["mincharge"] * (rate["minchargeunits"] == "$/month"),
        "ur_annual_min_charge": rate["mincharge"] * (rate["minchargeunits"] == "$/year"),
        "ur_ec_sched_weekday": schedule("energyweekdayschedule"),
        "ur_ec_sched_weekend": schedule("energyweekendschedule"),
        "ur_ec_tou_mat": [[*row[:3], unit, row[3], 0] for row in energy],
        "ur_dc_enable": 1,
        "ur_dc_sched_weekday": schedule("demandweekdayschedule"),
        "ur_dc_sched_weekend": schedule("demandweekendschedule"),
        "ur_dc_tou_mat": tiers(enumerate(rate.get("demandratestructure", [[{"rate": 0}]]), 1)),
        "ur_dc_flat_mat": tiers(flat),
    }
    if "lookbackpercent" in rate:
        counted = rate.get("lookbackmonths", [True] * 12)
        inputs |= {
            "ur_enable_billing_demand": 1,
            "ur_billing_demand_minimum": 0,
            "ur_billing_demand_lookback_period": rate.get("lookbackrange", 12),
            "ur_billing_demand_lookback_percentages": [
                [rate["lookbackpercent"] * 100 * on, 1] for on in counted
            ],
            "ur_dc_billing_demand_periods": [
                [row[0], 1] for row in inputs["ur_dc_tou_mat"] if row[1] == 1
            ],
            "ur_yearzero_usage_peaks": [0] * 12,
        }
    model.ElectricityRates.assign(inputs)
    model.execute()
    return model.Outputs.year1_monthly_utility_bill_wo_sys


def random_rate(rng):
    def structure(periods, limits, dearest, **more):
        ends = [{"max": limit} for limit in limits] + [{}]
        return [
            [
                end
                | more
                | {"rate": round(rng.uniform(0, dearest), 4), "adj": rng.choice([0, 0.01])}
                for end in ends
            ]
            for _ in range(periods)
        ]

    def schedules(prefix, periods):
        def day():
            first, last = sorted(rng.sample(range(25), 2))
            inside, outside = rng.randrange(periods), rng.randrange(periods)
            return [inside if first <= hour < last else outside for hour in range(24)]

        return {
            f"{prefix}{kind}schedule": [day() for _ in range(12)] for kind in ("weekday", "weekend")
        }

    def limits(scale):
        return sorted(rng.sample(range(scale // 10, scale), rng.randrange(3)))

    unit, periods = rng.choice(UNITS), rng.randint(1, 3)
    scale = {"kWh": 40_000, "kWh/kW": 500, "kWh daily": 1500, "kWh/kW daily": 20}[unit]
    rate = {
        "energyratestructure": structure(periods, limits(scale), 0.3, unit=unit),
        **schedules("energy", periods),
        "flatdemandstructure": structure(2, limits(120), 20),
        "flatdemandmonths": [rng.randrange(2) for _ in range(12)],
        "fixedchargefirstmeter": rng.choice([0, 31.5]),
        **rng.choice(
            [
                {"mincharge": n, "minchargeunits": f"$/{u}"}
                for n, u in ((0, "month"), (6000, "month"), (90000, "year"))
            ]
        ),
    }
    if rng.random() < 0.4:
        rate |= {"demandratestructure": structure(2, limits(120), 10), **schedules("demand", 2)}
    elif "/" not in unit:  # SAM would put the ratchet on tiers a kW, and on other demand, too.
        summer = [4 <= month < 8 for month in range(12)]
        ratchet = rng.choice([{"lookbackrange": rng.randint(1, 11)}, {"lookbackmonths": summer}])
        rate |= ratchet | {"lookbackpercent": rng.choice([0.5, 0.8])}
    return rate


@pytest.mark.parametrize("seed", range(30))
def test_a_random_rate_and_load_agree_with_sam_to_within_line_rounding(seed):
    noise = np.random.default_rng(seed)
    kwh = (np.repeat(noise.uniform(20, 150, 12), 730) * noise.uniform(0.1, 1, 8760)).round(3)
    rate = random_rate(random.Random(seed))
    ours, theirs = monthly_bills(rate, kwh), sam(rate, kwh)
    for month, ((total, lines), expected) in enumerate(zip(ours, theirs, strict=True), 1):
        if month == 12 and rate["minchargeunits"] == "$/year":
            lines = sum(count for _, count in ours)
        assert total == pytest.approx(expected, abs=0.005 * lines + 1e-6), month


def test_periods_share_each_tier_in_proportion_to_their_energy():
    hours = [[0] * 6 + [1] * 18] * 12
    rate = {
        "energyratestructure": [
            [{"max": 100, "rate": a}, {"rate": b}] for a, b in ((0.1, 0.2), (0.3, 0.5))
        ],
        "energyweekdayschedule": hours,
        "energyweekendschedule": hours,
    }
    assert monthly_bills(rate, [1] * 8760)[0][0] == 298.70


def test_a_real_rate_on_a_real_load(samples):
    rate = json.loads((samples / "urdb-industrial.json").read_text())
    kwh = [float(line) for line in (samples / "commercial-8760.csv").read_text().split()]
    totals = [total for total, _ in monthly_bills(json.loads(rate), kwh)]
    assert totals[0] == pytest.approx(5387.84, abs=0.02)
    assert sum(totals) == pytest.approx(66990.86, abs=0.2)


RATCHET = {
    "label": "r1",
    "flatdemandstructure": [[{"rate": 10}]],
    "flatdemandmonths": [0.0] * 12,
    "lookbackpercent": 0.6,
    "lookbackrange": 11,
    "fixedmonthlycharge": 5,
    "coincidentratestructure": [[{"rate": 1}]],
    "energyratestructure": [[{"rate": 0, "max": 9}]],
}


def test_an_imported_ratchet_reads_the_contracts_earlier_bills(office):
    done = office.json("import", "urdb", office.file({"items": [RATCHET]}, "rate.json"))
    assert done["not_applied"] == ["coincidentratestructure", "energyratestructure: max of tier 1"]
    contract = {"account": "A", "meter": "M", "tariff": "urdb/r1", "from": "2018-01-01"}
    office.load("contracts", [contract | {"timezone": "UTC"}])
    office.load(
        "readings", curve("M", "2018-01-01", "2018-03-01", "UTC", lambda at: 100 / at.month**2)
    )
    office.json("bill", "--from", "2018-01-01", "--until", "2018-02-01")
    office.json("bill", "--from", "2018-02-01", "--until", "2018-03-01")
    assert [sums(bill)["total"] for bill in office.json("bills")] == ["1005.00", "605.00"]
    assert office.json("audit", "replay")["mismatches"] == 0
    case = {"tariff": "urdb/r1", "from": "2018-02-01", "until": "2018-03-01"}
    earlier = [{"from": "2018-01-01", "until": "2018-02-01", "kw": "100"}]
    case["usage"] = {"kwh": "0", "kw": "25", "earlier": earlier}
    assert office.json("quote", office.file(case, "case.json"))["total"] == "605.00"


@pytest.mark.parametrize(("units", "january"), [("$/day", 372), ("$/month", 12), ("$/year", 1)])
def test_a_fixed_charge_may_be_by_the_day_the_month_or_the_year(units, january):
    rate = {"fixedchargefirstmeter": 12, "fixedchargeunits": units}
    assert monthly_bills(rate, [0] * 8760)[0][0] == january


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"flatdemandmonths": [1] * 12}, "flatdemandmonths has 1"),
        ({"flatdemandunit": "hp"}, "Only demand in kW"),
        ({"lookbackpercent": 60}, "a fraction"),
        ({"energyratestructure": [[{"rate": 1}], [{"rate": 2}]]}, "energyweekdayschedule must"),
        ({"energyratestructure": [[{"rate": 1}, {"rate": 2}]]}, "tier 1 has no end"),
        ({"energyratestructure": [[{"rate": "x"}]]}, "not a number"),
    ],
)
def test_a_rate_that_cannot_be_billed_rightly_is_refused(change, cause):
    with refusing(Invalid, cause):
        monthly_bills(RATCHET | change, [Decimal(0)])
