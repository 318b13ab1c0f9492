"""Plans one night's charging for the vehicles that ask for it. Nothing is stored."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from contador.adapters.opendss.engine import require_installed
from contador.application.core.services import ReadView
from contador.application.grid.hosting.costs import ChargerBills
from contador.application.grid.hosting.feeders import feeder_named
from contador.application.grid.hosting.loads import open_baseline
from contador.application.tariffs.catalogue import Tariffs
from contador.domain.core.errors import Invalid, blaming
from contador.domain.core.messages import Text, message
from contador.domain.grid.hosting.day import STEPS
from contador.domain.grid.hosting.findings import StudyDay
from contador.domain.grid.hosting.nights import Night, VehicleStay
from contador.domain.grid.hosting.planning import scheduled
from contador.domain.grid.hosting.settings import ChargerPricing, Conditions, Vehicle
from contador.domain.grid.hosting.summary import day_of

MOST_REQUESTS = 200


class NightPlan(NamedTuple):
    night: Night
    day: StudyDay
    notes: list[Text]


def plan_charging(
    view: ReadView,
    feeder: str,
    requests: Sequence[tuple[str, Vehicle]],
    conditions: Conditions,
    pricing: ChargerPricing | None,
) -> NightPlan:
    """Each request is a customer and a vehicle. With no `pricing`, all hours cost the same."""
    require_installed()
    if not 0 < len(requests) <= MOST_REQUESTS:
        raise Invalid("hosting.request_count", most=MOST_REQUESTS, field="requests")
    conditions.check()
    model, stays = feeder_named(view, feeder).event.model, []
    for row, (customer, vehicle) in enumerate(requests):
        with blaming(row=row):
            vehicle.check()
            stays.append(VehicleStay(customer, model.customer(customer), vehicle))
    with open_baseline(view, model, conditions) as (simulation, _, timezone, notes):
        if base_breach := simulation.breach(simulation.base):
            notes.append(message("hosting.plan_starts_over_limit", breach=base_breach.reason))
        if pricing:
            rating = ChargerBills(Tariffs(view.log).tariff(pricing.tariff), pricing, timezone)
            night = scheduled(simulation, stays, 1, rating.prices(stays[0].vehicle.charger_kw))
            costs = [bill.total for bill in rating.bills(night.kw)]
        else:
            night, costs = scheduled(simulation, stays, 1, np.zeros(STEPS)), []
        return NightPlan(night, day_of(simulation, night, costs, 1), notes)
