"""The baseline: NREL-PySAM's Utilityrate5 with its model reused, in floats and storing nothing."""

from datetime import date
from time import process_time

import numpy as np
from PySAM import Utilityrate5

from benchmarks import fleet, homes
from contador.domain.core.periods import Period

_YEAR = 35040
# About what 2.0TD charges for power, in its two periods.
_EUROS_A_KW_MONTH = (2.24, 0.06)


def _model(steps, rates):
    model = Utilityrate5.new()
    model.Lifetime.assign(
        {"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0}
    )
    model.SystemOutput.assign({"gen": [0] * steps, "degradation": [0]})
    model.ElectricityRates.assign(
        {"en_electricity_rates": 1, "rate_escalation": [0], "ur_metering_option": 0, **rates}
    )
    return model


def readings_a_second(years=20):
    """On years of quarter-hours, with three periods of energy and of demand, and a flat demand."""
    periods, hours = (1, 2, 3), [[1] * 6 + [2] * 12 + [3] * 4 + [2] * 2] * 12
    model = _model(
        _YEAR,
        {
            "ur_monthly_fixed_charge": 372.38,
            "ur_ec_tou_mat": [[n, 1, 1e38, 0, n, 0] for n in periods],
            "ur_dc_enable": 1,
            "ur_dc_tou_mat": [[n, 1, 1e38, 435.42 * (n == 3)] for n in periods],
            "ur_dc_flat_mat": [[month, 1, 1e38, 167.07] for month in range(12)],
            **{f"ur_{a}_sched_{b}": hours for a in ("ec", "dc") for b in ("weekday", "weekend")},
        },
    )
    loads = [np.resize(wh / 250, _YEAR).tolist() for wh in fleet.watt_hours(years)]

    def seconds():
        begun = process_time()
        for load in loads:
            model.Load.load = load
            model.execute()
            assert model.Outputs.year1_monthly_utility_bill_wo_sys[0] > 0
        return process_time() - begun

    return years * _YEAR / min(seconds() for _ in range(3))


def seconds_a_home_year(contracts, year):
    """Processor time for one execution: a home's year of hours, at its own prices.

    The model cannot bill less than a year, and gives twelve monthly bills for it. Each home's power
    is a fixed charge. Its inputs are made beforehand, and only handing them over is timed. It
    has no reading days, holidays, clock changes or taxes.
    """
    weekday = [3] * 8 + [2] * 2 + [1] * 4 + [2] * 4 + [1] * 4 + [2] * 2
    model = _model(
        _YEAR // 4,
        {"ur_ec_sched_weekday": [weekday] * 12, "ur_ec_sched_weekend": [[3] * 24] * 12},
    )
    days = Period(date(year, 1, 1), date(year + 1, 1, 1)).each_day()
    loads = np.hstack([homes.watt_hours(len(contracts), day) for day in days]) / 1000
    inputs = [
        (
            [[n, 1, 1e38, 0, float(row[f"energy.P{n}"]), 0] for n in (1, 2, 3)],
            float(np.dot([*map(float, row["contracted_kw"].split("/"))], _EUROS_A_KW_MONTH)),
            load[: _YEAR // 4].tolist(),
        )
        for row, load in zip(contracts, loads, strict=True)
    ]

    def seconds():
        begun, rates = process_time(), model.ElectricityRates
        for prices, fixed, load in inputs:
            rates.ur_ec_tou_mat, rates.ur_monthly_fixed_charge = prices, fixed
            model.Load.load = load
            model.execute()
            assert model.Outputs.year1_monthly_utility_bill_wo_sys[0] > fixed
        return process_time() - begun

    return min(seconds() for _ in range(3)) / len(contracts)
