"""A feeder's loads before any vehicle: from curves, else bills, else its model, then calibrated."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import NamedTuple

import numpy as np

from contador.adapters.opendss.flow import open_solver
from contador.application.core.services import ReadView
from contador.application.grid.hosting.metered import (
    MeteredLoad,
    billed_mean_kw,
    busiest_day,
    metered_loads,
)
from contador.application.grid.network import load_transformers
from contador.application.metering.readings import load_meters
from contador.domain.core.messages import Text, message
from contador.domain.core.periods import DAY, Period
from contador.domain.grid.hosting.calibration import to_macro_meter, to_peak_current
from contador.domain.grid.hosting.feeders import Feeder
from contador.domain.grid.hosting.findings import LoadBasis
from contador.domain.grid.hosting.settings import Conditions
from contador.domain.grid.hosting.simulation import FeederSimulation
from contador.domain.grid.long_lists import first_few
from contador.domain.grid.network import Link, LinkRole


class Baseline(NamedTuple):
    """A feeder's day with no vehicles, and where its loads came from."""

    simulation: FeederSimulation
    basis: LoadBasis
    timezone: str
    notes: list[Text]


class _FeederMeters(NamedTuple):
    """A feeder's meters. `of_loads` is by the load's index, and `strays` belong to no load."""

    of_loads: dict[int, str]
    macros: list[str]
    strays: list[str]

    @classmethod
    def of(cls, feeder: Feeder, links: list[Link]) -> "_FeederMeters":
        macros, linked = (
            sorted({link.meter for link in links if link.role is role})
            for role in (LinkRole.MACRO, LinkRole.CUSTOMER)
        )
        of_loads = {
            index: load.meter or load.name
            for index, load in enumerate(feeder.loads)
            if load.meter or load.name in linked
        }
        return cls(of_loads, macros, sorted(set(linked) - set(of_loads.values())))

    @property
    def all(self) -> list[str]:
        return [*self.macros, *self.of_loads.values()]


@contextmanager
def open_baseline(view: ReadView, feeder: Feeder, conditions: Conditions) -> Iterator[Baseline]:
    day, timezone, meters, notes = _metering(view, feeder, conditions)
    metered = metered_loads(view, meters.all, Period(day, day + DAY), timezone)[day] if day else {}
    unread = [meter for meter in meters.of_loads.values() if meter not in metered]
    billed = billed_mean_kw(view, unread, day)
    kva = feeder.demand_kva()
    for index, meter in meters.of_loads.items():
        load = feeder.loads[index]
        if meter in metered:
            kw, kvar = metered[meter]
            kva[:, index] = kw + 1j * (kw * load.kvar_per_kw if kvar is None else kvar)
        elif meter in billed:
            shape = np.array(feeder.profiles[load.profile])
            kva[:, index] = (
                billed[meter] * shape / (shape.mean() or 1) * complex(1, load.kvar_per_kw)
            )
    if unknown := [meter for meter in unread if meter not in billed]:
        notes.append(message("hosting.loads_from_model", meters=first_few(unknown)))

    customers, macro = feeder.customers, None
    with open_solver(feeder) as solver:
        if conditions.head_amps is not None:
            calibrated = to_peak_current(solver, kva, customers, conditions.head_amps)
        elif meters.macros and set(meters.macros) <= set(metered):
            macro = " + ".join(meters.macros)
            head = _total([metered[meter] for meter in meters.macros])
            calibrated = to_macro_meter(solver, kva, customers, head.kw, head.kvar)
        else:
            calibrated = kva
            notes.append(
                message("hosting.not_calibrated_on_day", day=day)
                if day
                else message("hosting.not_calibrated")
            )
        before, after = (float(loads[:, customers].real.sum()) for loads in (kva, calibrated))
        basis = LoadBasis(
            day=day,
            from_curves=len(meters.of_loads) - len(unread),
            from_bills=len(unread) - len(unknown),
            from_model=len(feeder.loads) - len(meters.of_loads) + len(unknown),
            macro_meter=macro,
            scale=round(after / before, 4) if before else 1.0,
        )
        yield Baseline(FeederSimulation(solver, calibrated, conditions), basis, timezone, notes)


def _metering(
    view: ReadView, feeder: Feeder, conditions: Conditions
) -> tuple[date | None, str, _FeederMeters, list[Text]]:
    """The day to study, its zone, the meters that were on the transformer then, and any doubts."""
    transformer = load_transformers(view, [feeder.transformer]).get(feeder.transformer)
    links = transformer.links if transformer else []
    ever = _FeederMeters.of(feeder, links)
    zones = [conditions.timezone, transformer.site.timezone if transformer else None]
    zones += [meter.timezone for meter in load_meters(view.log, ever.all)]
    timezone = next(filter(None, zones), "UTC")
    day = (
        conditions.day
        or busiest_day(view, ever.macros, timezone)
        or busiest_day(view, ever.all, timezone)
    )
    when = day or date.max - DAY
    meters = _FeederMeters.of(feeder, [link for link in links if link.during(when, when + DAY)])
    notes: list[Text] = []
    if day and meters.all and not any(zones):
        notes.append(message("hosting.hours_are_utc"))
    if meters.strays:
        notes.append(message("hosting.meters_without_load", meters=first_few(meters.strays)))
    return day, timezone, meters, notes


def _total(parts: list[MeteredLoad]) -> MeteredLoad:
    reactive = [part.kvar for part in parts if part.kvar is not None]
    kvar = np.sum(reactive, axis=0) if len(reactive) == len(parts) else None
    return MeteredLoad(np.sum([part.kw for part in parts], axis=0), kvar)
