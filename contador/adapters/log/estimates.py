"""Meters' values used, their reviews and the settings of validation, at a position of the log."""

from collections.abc import Iterable, Mapping, Sequence

from contador.adapters.log.curves import CurveRequest, stored_curves
from contador.adapters.log.meters import recent_registers
from contador.adapters.log.recent import earliest, recent_events
from contador.adapters.log.store import History, LogView
from contador.domain.core.retractions import in_force
from contador.domain.metering.readings import reading_streams
from contador.domain.metering.validation.estimates import EffectiveCurve, standing_estimates
from contador.domain.metering.validation.events import (
    SETTINGS_STREAM,
    ReadingsEstimated,
    estimates_stream,
    reviews_stream,
)
from contador.domain.metering.validation.origins import Origins, may_lapse, reach_of
from contador.domain.metering.validation.reviews import Reviews
from contador.domain.metering.validation.settings import ValidationSettings


def effective_curves(view: LogView, wanted: Sequence[CurveRequest]) -> list[EffectiveCurve]:
    histories = estimate_histories(view, earliest((meter, start) for meter, start, _ in wanted))
    lapsed = lapsed_estimates(view, wanted, histories)
    curves = []
    for (meter, start, end), (curve, positions) in zip(
        wanted, stored_curves(view, wanted), strict=True
    ):
        history = [r for r in histories[meter] if r.position not in lapsed]
        estimates = standing_estimates(curve, history, start, end)
        curves.append(
            EffectiveCurve(
                curve, estimates, positions + [estimate.position for estimate in estimates]
            )
        )
    return curves


def estimate_histories(view: LogView, since: Mapping[str, int]) -> dict[str, History]:
    """Each meter's events in force, but for those that end before its instant."""
    recent = recent_events(view, {estimates_stream(meter): at for meter, at in since.items()})
    return {meter: in_force(recent[estimates_stream(meter)].history) for meter in since}


def lapsed_estimates(
    view: LogView, wanted: Sequence[CurveRequest], histories: Mapping[str, History]
) -> set[int]:
    """The positions of the estimates of some times whose origins no longer stand."""
    estimates = {
        recorded.position: fact
        for meter, start, end in wanted
        for recorded in histories[meter]
        if isinstance(fact := recorded.event, ReadingsEstimated)
        and may_lapse(fact)
        and fact.block.touches(start, end)
    }
    origins = origins_of(view, list(estimates.values()))
    return {at for at, fact in estimates.items() if origins[fact.meter].has_lapsed(fact, at)}


def origins_of(view: LogView, estimates: Sequence[ReadingsEstimated]) -> dict[str, Origins]:
    """By meter."""
    if not estimates:
        return {}
    names: dict[str, set[str]] = {}
    for fact in estimates:
        names.setdefault(fact.meter, set()).update(reading_streams(fact.meter, *reach_of(fact)))
    streams = view.whole_streams(name for own in names.values() for name in own)
    registers = recent_registers(view, earliest((f.meter, f.block.start) for f in estimates))
    return {
        meter: Origins(meter, [registers[meter].events.history, *(streams[name] for name in own)])
        for meter, own in names.items()
    }


def stored_reviews(view: LogView, meters: Iterable[str]) -> dict[str, Reviews]:
    by_stream = {reviews_stream(meter): meter for meter in meters}
    histories = view.streams(by_stream)
    return {meter: Reviews.of(meter, histories[stream]) for stream, meter in by_stream.items()}


def stored_settings(view: LogView) -> ValidationSettings:
    return ValidationSettings.of(view.stream(SETTINGS_STREAM))
