"""A feeder under its day's loads: from curves, else from bills, else from its model; calibrated."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from typing import NamedTuple

import numpy as np

from contador.adapters.opendss.flow import open_grid
from contador.application.core.services import ReadView
from contador.application.grid.hosting.metered import Drawn, billed_mean_kw, busiest_day, drawn_on
from contador.application.grid.network import load_transformers
from contador.application.metering.readings import load_meters
from contador.domain.core.periods import DAY, Period
from contador.domain.grid.hosting.calibration import to_macro_meter, to_peak_current
from contador.domain.grid.hosting.feeders import Feeder, some
from contador.domain.grid.hosting.findings import Basis
from contador.domain.grid.hosting.grid import LoadedGrid
from contador.domain.grid.hosting.settings import Conditions
from contador.domain.grid.network import Link, LinkRole


class Loaded(NamedTuple):
    grid: LoadedGrid
    basis: Basis
    timezone: str
    notes: list[str]


class _Meters(NamedTuple):
    """`of_loads` is by a load's place in the feeder, and `strays` belong to no load."""

    of_loads: dict[int, str]
    macros: list[str]
    strays: list[str]

    @classmethod
    def of(cls, feeder: Feeder, links: list[Link]) -> "_Meters":
        macros, linked = (
            sorted({each.meter for each in links if each.role is role})
            for role in (LinkRole.MACRO, LinkRole.CUSTOMER)
        )
        of_loads = {
            place: load.meter or load.name
            for place, load in enumerate(feeder.loads)
            if load.meter or load.name in linked
        }
        return cls(of_loads, macros, sorted(set(linked) - set(of_loads.values())))

    @property
    def all(self) -> list[str]:
        return [*self.macros, *self.of_loads.values()]


@contextmanager
def loaded(snapshot: ReadView, feeder: Feeder, conditions: Conditions) -> Iterator[Loaded]:
    day, timezone, meters, notes = _metering(snapshot, feeder, conditions)
    drawn = drawn_on(snapshot, meters.all, Period(day, day + DAY), timezone)[day] if day else {}
    unread = [meter for meter in meters.of_loads.values() if meter not in drawn]
    billed = billed_mean_kw(snapshot, unread, day)
    kva = feeder.demand_kva()
    for place, meter in meters.of_loads.items():
        load = feeder.loads[place]
        if meter in drawn:
            kw, kvar = drawn[meter]
            kva[:, place] = kw + 1j * (kw * load.kvar_per_kw if kvar is None else kvar)
        elif meter in billed:
            shape = np.array(feeder.profiles[load.profile])
            kva[:, place] = (
                billed[meter] * shape / (shape.mean() or 1) * complex(1, load.kvar_per_kw)
            )
    if unknown := [meter for meter in unread if meter not in billed]:
        notes.append(
            f"With no whole day's curve and no bill, the model stands for {some(unknown)}."
        )

    customers, macro = feeder.customers, None
    with open_grid(feeder) as grid:
        if conditions.head_amps is not None:
            calibrated = to_peak_current(grid, kva, customers, conditions.head_amps)
        elif meters.macros and set(meters.macros) <= set(drawn):
            macro, head = " + ".join(meters.macros), _total([drawn[m] for m in meters.macros])
            calibrated = to_macro_meter(grid, kva, customers, *head)
        else:
            calibrated = kva
            notes.append(
                "The loads are not calibrated: no peak current was given, and no macro meter has "
                + (f"all of {day}." if day else "a whole day's curve.")
            )
        before, after = (float(each[:, customers].real.sum()) for each in (kva, calibrated))
        basis = Basis(
            day=day,
            from_curves=len(meters.of_loads) - len(unread),
            from_bills=len(unread) - len(unknown),
            from_model=len(feeder.loads) - len(meters.of_loads) + len(unknown),
            macro_meter=macro,
            scale=round(after / before, 4) if before else 1.0,
        )
        yield Loaded(LoadedGrid(grid, calibrated, conditions), basis, timezone, notes)


def _metering(
    snapshot: ReadView, feeder: Feeder, conditions: Conditions
) -> tuple[date | None, str, _Meters, list[str]]:
    """The day to study, its zone, the meters that were on the transformer then, and any doubts."""
    transformer = load_transformers(snapshot, [feeder.transformer]).get(feeder.transformer)
    links = transformer.links if transformer else []
    ever = _Meters.of(feeder, links)
    zones = [conditions.timezone, transformer.site.timezone if transformer else None]
    zones += [meter.timezone for meter in load_meters(snapshot.log, ever.all)]
    timezone = next(filter(None, zones), "UTC")
    day = (
        conditions.day
        or busiest_day(snapshot, ever.macros, timezone)
        or busiest_day(snapshot, ever.all, timezone)
    )
    when = day or date.max - DAY
    meters = _Meters.of(feeder, [each for each in links if each.during(when, when + DAY)])
    notes = []
    if day and meters.all and not any(zones):
        notes.append("No time zone is known for these meters, so their hours are those of UTC.")
    if meters.strays:
        notes.append(f"No load of the feeder has these linked meters: {some(meters.strays)}.")
    return day, timezone, meters, notes


def _total(parts: list[Drawn]) -> Drawn:
    reactive = [each.kvar for each in parts if each.kvar is not None]
    kvar = np.sum(reactive, axis=0) if len(reactive) == len(parts) else None
    return Drawn(np.sum([each.kw for each in parts], axis=0), kvar)
