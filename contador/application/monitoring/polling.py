"""Puts a collector's polls in the log, and hands their finished intervals to the readings."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from contador.adapters.log.curves import CurveRequest, stored_curves
from contador.adapters.log.samples import counters_of
from contador.adapters.log.store import UnitOfWork
from contador.application.core.commands import transact
from contador.application.core.services import Services
from contador.application.metering.readings import KnownMeters, load_meters, record_readings
from contador.application.monitoring.alarms import AlarmTally, report_observations
from contador.domain.core.events import CommandMeta
from contador.domain.metering.curves import ESTIMATED, KWH, Curve, Mask
from contador.domain.metering.readings import Delivery
from contador.domain.monitoring.polling.meter import PolledMeter
from contador.domain.monitoring.polling.polls import Poll


class StoredPolls(NamedTuple):
    """The outcome of storing polls. `held` has each meter's intervals not yet handed over."""

    held: dict[str, Curve]
    repeats: int
    alarms: AlarmTally


class Handover(NamedTuple):
    """The intervals recorded and, by meter, those left out since other values were stored."""

    recorded: int
    differing: dict[str, int]


def register_meters(services: Services, meta: CommandMeta, meters: Sequence[str]) -> None:
    def decide(uow: UnitOfWork) -> None:
        for meter in load_meters(uow, meters):
            uow.add(*meter.register())

    transact(services, meta, decide)


def store_polls(
    services: Services,
    meta: CommandMeta,
    polls: Mapping[str, Sequence[Poll]],
    handed: Mapping[str, int],
) -> StoredPolls:
    """Samples and counters commit together, so a poll counts once however often it is offered.

    `handed` says until when each meter's intervals are known to be among its readings.
    """

    def decide(uow: UnitOfWork) -> StoredPolls:
        held, observations, repeats = {}, [], 0
        for known in load_meters(uow, list(polls)):
            meter = PolledMeter(known.id, counters_of(uow, known.id))
            meter.release(handed.get(meter.id, 0))
            repeats += sum(poll.at <= meter.polled_at for poll in polls[meter.id] if poll.values)
            for fact in (*known.register(), *meter.take(polls[meter.id])):
                uow.last(fact.stream)  # A stream is added to only where its end is known.
                uow.add(fact)
            observations += meter.observations
            held[meter.id] = meter.held
        return StoredPolls(held, repeats, report_observations(uow, observations))

    return transact(services, meta, decide).result


def hand_over(services: Services, meta: CommandMeta, intervals: Mapping[str, Curve]) -> Handover:
    """Record intervals as readings. What is stored stands, but for estimates now measured."""
    differing: dict[str, int] = {}

    def source(known: KnownMeters) -> list[Delivery]:
        deliveries, view = [], services.log.view()
        for meter, curve in intervals.items():
            wanted = CurveRequest(meter, int(curve.start[0]), int(curve.end[-1]))
            [(stored, _)] = stored_curves(view, [wanted])
            taken = curve.overlaps(stored) & ~_replaces_estimate(curve, stored)
            if other := _rows(curve[taken]) - _rows(stored):
                differing[meter] = len(other)
            if len(new := curve[~taken]):
                deliveries.append(Delivery.sorted(meter, new, np.arange(len(new))))
        return deliveries

    tally = record_readings(services, meta, source, as_use=True).result
    return Handover(tally.recorded + tally.corrected, differing)


def _replaces_estimate(curve: Curve, stored: Curve) -> Mask:
    """Which intervals were measured, and are stored with the same ends as estimates."""
    estimates = stored[stored.channel(ESTIMATED) == 1]
    spans = set(zip(estimates.start, estimates.end, strict=True))
    has_estimate = np.array([span in spans for span in zip(curve.start, curve.end, strict=True)])
    replaces: Mask = has_estimate & (curve.channel(ESTIMATED) != 1)
    return replaces


def _rows(curve: Curve) -> set[tuple[int, int, int]]:
    return set(zip(curve.start, curve.end, curve.channel(KWH), strict=True))
