"""Meters' values used, their reviews and the settings of validation, at a position of the log."""

from collections.abc import Iterable, Sequence

from contador.adapters.log.curves import CurveRequest, stored_curves
from contador.adapters.log.store import LogView
from contador.domain.metering.validation.estimates import EffectiveCurve, standing_estimates
from contador.domain.metering.validation.events import (
    SETTINGS_STREAM,
    estimates_stream,
    reviews_stream,
)
from contador.domain.metering.validation.reviews import Reviews
from contador.domain.metering.validation.settings import ValidationSettings


def effective_curves(view: LogView, wanted: Sequence[CurveRequest]) -> list[EffectiveCurve]:
    histories = view.streams(estimates_stream(request.meter) for request in wanted)
    curves = []
    for (meter, start, end), (curve, positions) in zip(
        wanted, stored_curves(view, wanted), strict=True
    ):
        estimates = standing_estimates(curve, histories[estimates_stream(meter)], start, end)
        curves.append(
            EffectiveCurve(
                curve, estimates, positions + [estimate.position for estimate in estimates]
            )
        )
    return curves


def stored_reviews(view: LogView, meters: Iterable[str]) -> dict[str, Reviews]:
    by_stream = {reviews_stream(meter): meter for meter in meters}
    histories = view.streams(by_stream)
    return {meter: Reviews.of(meter, histories[stream]) for stream, meter in by_stream.items()}


def stored_settings(view: LogView) -> ValidationSettings:
    return ValidationSettings.of(view.stream(SETTINGS_STREAM))
