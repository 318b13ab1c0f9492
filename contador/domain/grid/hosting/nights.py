"""A night of charging with no central plan."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from contador.domain.grid.hosting.control import Controller
from contador.domain.grid.hosting.day import STEP_HOURS, STEP_MINUTES, STEPS, Floats
from contador.domain.grid.hosting.findings import HostingLimit, LimitKind
from contador.domain.grid.hosting.grid import Flow, LoadedGrid
from contador.domain.grid.hosting.settings import Band, Vehicle

CHARGED_KWH = 1e-5


class Visit(NamedTuple):
    """A vehicle at a customer, who is at `place` among the feeder's loads."""

    customer: str
    place: int
    vehicle: Vehicle
    band: Band = Band()


class Night(NamedTuple):
    """`kw` is by visit and step. With a `limit`, the visits do not all fit."""

    visits: Sequence[Visit]
    kw: Floats
    minutes: Floats
    flows: list[Flow]
    limit: HostingLimit | None

    @property
    def short_kwh(self) -> Floats:
        return shortfall(self.visits, self.kw)


def shortfall(visits: Sequence[Visit], kw: Floats) -> Floats:
    short = np.array([each.vehicle.energy_kwh for each in visits]) - kw.sum(axis=1) * STEP_HOURS
    return np.where(short > CHARGED_KWH, short, 0)


def by_charger(visits: Sequence[Visit], kw: Floats) -> Mapping[int, float]:
    drawn: dict[int, float] = defaultdict(float)
    for visit, each in zip(visits, kw.tolist(), strict=True):
        drawn[visit.place] += each
    return drawn


def flows_of(grid: LoadedGrid, visits: Sequence[Visit], kw: Floats) -> list[Flow]:
    """The flow at each step, under the chargers' powers by visit and step."""
    known: dict[tuple[int, bytes], Flow] = {}
    flows = list(grid.base)
    for step in np.flatnonzero(kw.any(axis=0)).tolist():
        key = grid.state[step], kw[:, step].tobytes()
        if key not in known:
            known[key] = grid.flow(step, by_charger(visits, kw[:, step]))
        flows[step] = known[key]
    return flows


def full_power_kw(vehicle: Vehicle) -> Floats:
    """By step: all that the charger has, from arrival until the vehicle is charged."""
    kw, steps = np.zeros(STEPS), vehicle.steps
    left_kw = vehicle.energy_kwh / STEP_HOURS - vehicle.charger_kw * np.arange(len(steps))
    kw[steps] = np.clip(left_kw, 0, vehicle.charger_kw)
    return kw


def unmanaged(grid: LoadedGrid, visits: Sequence[Visit], coincidence: float) -> Night:
    kw = np.array([full_power_kw(each.vehicle) for each in visits])
    minutes = np.array([60 * each.vehicle.energy_kwh / each.vehicle.charger_kw for each in visits])
    flows = flows_of(grid, visits, kw * coincidence)
    return Night(visits, kw, minutes, flows, grid.breach(flows))


def by_voltage(grid: LoadedGrid, visits: Sequence[Visit], coincidence: float) -> Night:
    """The visits arrive and leave together."""
    controller = Controller([v.vehicle.charger_kw for v in visits], [v.band for v in visits])
    left_kwh = np.array([each.vehicle.energy_kwh for each in visits])
    kw, minutes = np.zeros((len(visits), STEPS)), np.zeros(len(visits))
    places, flows = [each.place for each in visits], list(grid.base)

    def measure(step: int, room_kw: Floats, offered_kw: Floats) -> Floats:
        grid.solve(step, by_charger(visits, np.minimum(offered_kw, room_kw) * coincidence))
        return grid.grid.charger_voltages()[places]

    offered_kw, last = controller.target_kw(np.zeros(len(visits))), None
    for step in visits[0].vehicle.steps:
        room_kw = np.where(left_kwh > CHARGED_KWH, left_kwh / STEP_HOURS, 0)
        if not room_kw.any():
            break
        alike = last is not None and grid.state[last] == grid.state[step]
        if last is not None and alike and (np.minimum(offered_kw, room_kw) == kw[:, last]).all():
            flows[step] = flows[last]
        else:
            offered_kw = controller.settled_kw(partial(measure, step, room_kw), offered_kw)
            flows[step] = grid.grid.flow()
        kw[:, step], last = np.minimum(offered_kw, room_kw), step
        minutes += STEP_MINUTES * kw[:, step] / offered_kw
        left_kwh -= kw[:, step] * STEP_HOURS
    return Night(visits, kw, minutes, flows, grid.breach(flows) or _late(visits, kw))


def _late(visits: Sequence[Visit], kw: Floats) -> HostingLimit | None:
    if not (short := shortfall(visits, kw)).any():
        return None
    visit = visits[int(short.argmax())]
    reason = (
        f"the vehicle of {visit.customer} is {short.max():.2f} kWh short at "
        f"{visit.vehicle.departure}, because its voltage holds it back"
    )
    return HostingLimit(LimitKind.DEPARTURE, visit.customer, reason)
