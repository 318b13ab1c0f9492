"""The central plan for one night's requests. Nothing is stored."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from contador.adapters.opendss.engine import require_installed
from contador.application.core.services import ReadView
from contador.application.grid.hosting.costs import ChargerBills
from contador.application.grid.hosting.feeders import feeder_named
from contador.application.grid.hosting.loads import loaded
from contador.application.tariffs.catalogue import Tariffs
from contador.domain.core.errors import Invalid, blaming
from contador.domain.grid.hosting.day import STEPS
from contador.domain.grid.hosting.findings import StudyDay
from contador.domain.grid.hosting.nights import Night, Visit
from contador.domain.grid.hosting.planning import scheduled
from contador.domain.grid.hosting.settings import Conditions, Pricing, Vehicle
from contador.domain.grid.hosting.summary import day_of

MOST_REQUESTS = 200


class Planned(NamedTuple):
    night: Night
    day: StudyDay
    notes: list[str]


def plan_charging(
    snapshot: ReadView,
    feeder: str,
    requests: Sequence[tuple[str, Vehicle]],
    conditions: Conditions,
    pricing: Pricing | None,
) -> Planned:
    """Each request is a customer and a vehicle. With no `pricing`, all hours cost the same."""
    require_installed()
    if not 0 < len(requests) <= MOST_REQUESTS:
        raise Invalid(f"A plan takes from 1 to {MOST_REQUESTS} requests.", field="requests")
    conditions.check()
    model, visits = feeder_named(snapshot, feeder).event.model, []
    for row, (customer, vehicle) in enumerate(requests):
        with blaming(row=row):
            vehicle.check()
            visits.append(Visit(customer, model.customer(customer), vehicle))
    with loaded(snapshot, model, conditions) as (grid, _, timezone, notes):
        if already := grid.breach(grid.base):
            notes.append(f"With no vehicle at all, {already.reason}. The plan adds nothing to it.")
        if pricing:
            rating = ChargerBills(Tariffs(snapshot.log).tariff(pricing.tariff), pricing, timezone)
            night = scheduled(grid, visits, 1, rating.prices(visits[0].vehicle.charger_kw))
            costs = [each.total for each in rating.bills(night.kw)]
        else:
            night, costs = scheduled(grid, visits, 1, np.zeros(STEPS)), []
        return Planned(night, day_of(grid, night, costs, 1), notes)
