"""A night's flows as the figures and series that a study keeps."""

from collections.abc import Sequence
from decimal import Decimal

import numpy as np
from numpy.typing import ArrayLike

from contador.domain.grid.hosting.day import NOON_TO_NOON, STEP_HOURS, clock
from contador.domain.grid.hosting.findings import (
    ChargerVerdict,
    ChargingSession,
    LimitKind,
    LinePeak,
    Series,
    StudyDay,
)
from contador.domain.grid.hosting.grid import LoadedGrid
from contador.domain.grid.hosting.nights import Night

TIMES = [clock(step) for step in NOON_TO_NOON]


def charted(values: ArrayLike, digits: int) -> list[float]:
    """Values by step, in the order of `TIMES`."""
    return [round(each, digits) for each in np.asarray(values)[NOON_TO_NOON].tolist()]


def day_of(
    grid: LoadedGrid, night: Night, costs: Sequence[Decimal], coincidence: float
) -> StudyDay:
    """`costs` has one for each visit, or none at all."""
    flows, gauges = night.flows, grid.gauges
    values = np.abs([flow.values for flow in flows])
    percent = 100 * values / [gauge.rating for gauge in gauges]
    lines, buses = (
        [place for place, gauge in enumerate(gauges) if gauge.kind is kind]
        for kind in (LimitKind.LINE, LimitKind.VOLTAGE)
    )
    [transformer] = (place for place, gauge in enumerate(gauges) if gauge.phase is None)
    peaks = {}
    for place in sorted(lines, key=lambda each: values[:, each].max()):
        _, name, _, rating = gauges[place]
        peaks[name] = LinePeak(name, round(float(values[:, place].max()), 2), rating)
    loss_kw = [flow.loss_kw for flow in flows]
    return StudyDay(
        series=Series(
            times=TIMES,
            transformer_percent=charted(percent[:, transformer], 1),
            head_amps=charted([flow.head_amps for flow in flows], 2),
            line_percent=charted(percent[:, lines].max(axis=1, initial=0), 1),
            lowest_voltage_pu=charted(values[:, buses].min(axis=1), 4),
            highest_voltage_pu=charted(values[:, buses].max(axis=1), 4),
            loss_kw=charted(loss_kw, 3),
            charging_kw=charted(night.kw.sum(axis=0) * coincidence, 2),
        ),
        lines=sorted(peaks.values(), key=lambda each: (-each.amps / each.rated_amps, each.line)),
        loss_kwh=Decimal(f"{sum(loss_kw) * STEP_HOURS:.2f}"),
        loss_percent=round(100 * sum(loss_kw) / (sum(f.supplied_kw for f in flows) or 1), 2),
        charges=_charges(night, costs),
    )


def answer_of(grid: LoadedGrid, night: Night, costs: Sequence[Decimal]) -> ChargerVerdict:
    """From the night of one customer's vehicle alone."""
    customer = night.visits[0].customer
    if already := grid.breach(grid.base):
        return ChargerVerdict(customer, False, f"With no vehicle at all, {already.reason}.", None)
    if night.limit:
        return ChargerVerdict(customer, False, f"With it, {night.limit.reason}.", None)
    reason = f"Nearest to a limit with it: {grid.worst(night.flows)[1].reason}."
    return ChargerVerdict(customer, True, reason, _charges(night, costs)[0])


def _charges(night: Night, costs: Sequence[Decimal]) -> list[ChargingSession]:
    return [
        ChargingSession(
            visit.customer,
            round(float(night.minutes[index])),
            round(float(night.kw[index].max()), 2),
            costs[index] if costs else None,
        )
        for index, visit in enumerate(night.visits)
    ]
