"""A supply point over some days: the meters that it had, and the values that they gave."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

from contador.adapters.log.curves import CurveRequest
from contador.adapters.log.estimates import effective_curves
from contador.adapters.log.store import LogView
from contador.domain.contracts.accounts import Contract
from contador.domain.core.periods import Period, midnight
from contador.domain.metering.curves import Curve
from contador.domain.metering.service_periods import (
    Meters,
    ServicePeriod,
    clipped,
    service_periods_from,
    spliced,
    unmetered,
    with_zeros,
)
from contador.domain.metering.validation.estimates import EffectiveCurve


@dataclass(frozen=True, slots=True)
class SupplyPoint:
    """Where a contract is supplied. `history` has all its service periods, not just these days'."""

    contract: Contract | None
    timezone: str
    period: Period
    history: list[ServicePeriod]

    @classmethod
    def of(cls, meters: Meters, contract: Contract, period: Period) -> "SupplyPoint":
        since = midnight(contract.start, contract.timezone)
        return cls(
            contract, contract.timezone, period, service_periods_from(meters, contract.meter, since)
        )

    @property
    def span(self) -> tuple[int, int]:
        return self.period.instants(self.timezone)

    @property
    def service_periods(self) -> list[ServicePeriod]:
        return clipped(self.history, *self.span)


def effective_curves_in(
    log: LogView, groups: Sequence[Sequence[ServicePeriod]]
) -> list[list[EffectiveCurve]]:
    """The values used in each service period of each group, all read at once."""
    wanted = [
        CurveRequest(service.meter, service.start, service.end)
        for group in groups
        for service in group
    ]
    curves = iter(effective_curves(log, wanted))
    return [each_once(group, islice(curves, len(group))) for group in groups]


def each_once(
    service_periods: Sequence[ServicePeriod], curves: Iterable[EffectiveCurve]
) -> list[EffectiveCurve]:
    """An interval in which a meter was taken out and put back touches two service periods."""
    kept: list[EffectiveCurve] = []
    for service, used in zip(service_periods, curves, strict=True):
        for earlier, earlier_used in zip(service_periods, kept, strict=False):
            if earlier.meter == service.meter:
                used = used.without(earlier_used.curve)
        kept.append(used)
    return kept


def whole_curve(
    service_periods: Sequence[ServicePeriod], curves: Sequence[Curve], start: int, end: int
) -> Curve:
    """One curve from that of each service period, with no use while there was no meter."""
    if len(service_periods) == 1 and (service_periods[0].start, service_periods[0].end) == (
        start,
        end,
    ):
        return curves[0]
    return with_zeros(spliced(curves), unmetered(service_periods, start, end))
