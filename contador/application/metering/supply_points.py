"""A supply point over some days: the meters that it had, and the values that they gave."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice

from contador.adapters.log.curves import CurveRequest
from contador.adapters.log.estimates import used_curves
from contador.adapters.log.store import LogView
from contador.domain.contracts.accounts import Contract
from contador.domain.core.periods import Period, midnight
from contador.domain.metering.curves import Curve
from contador.domain.metering.registers.readings import Registers
from contador.domain.metering.service_periods import (
    Meters,
    ServicePeriod,
    clipped,
    spells_from,
    spliced,
    unmetered,
    with_zeros,
)
from contador.domain.metering.validation.estimates import Used


@dataclass(frozen=True, slots=True)
class SupplyPoint:
    """`history` has all its spells, and `spells` what lies in the period of each."""

    contract: Contract | None
    timezone: str
    period: Period
    history: list[ServicePeriod]

    @classmethod
    def of(cls, meters: Meters, contract: Contract, period: Period) -> "SupplyPoint":
        since = midnight(contract.start, contract.timezone)
        return cls(contract, contract.timezone, period, spells_from(meters, contract.meter, since))

    @property
    def span(self) -> tuple[int, int]:
        return self.period.instants(self.timezone)

    @property
    def spells(self) -> list[ServicePeriod]:
        return clipped(self.history, *self.span)

    def own(self, registers: Registers, spell: ServicePeriod) -> Registers:
        """Only those of a meter's readings that were taken during this stay here."""
        whole = next(each for each in self.history if each.start <= spell.start < each.end)
        return registers.during(whole.start, whole.end)


def used_in(log: LogView, groups: Sequence[Sequence[ServicePeriod]]) -> list[list[Used]]:
    """The values used in each spell of each group, all read at once."""
    wanted = [CurveRequest(each.meter, each.start, each.end) for group in groups for each in group]
    found = iter(used_curves(log, wanted))
    return [_each_once(group, islice(found, len(group))) for group in groups]


def _each_once(spells: Sequence[ServicePeriod], found: Iterable[Used]) -> list[Used]:
    """An interval in which a meter was taken out and put back touches two of its spells."""
    kept: list[Used] = []
    for spell, used in zip(spells, found, strict=True):
        for earlier, counted in zip(spells, kept, strict=False):
            if earlier.meter == spell.meter:
                used = used.without(counted.curve)
        kept.append(used)
    return kept


def whole_curve(
    spells: Sequence[ServicePeriod], curves: Sequence[Curve], start: int, end: int
) -> Curve:
    """One curve from that of each spell, with no use while there was no meter."""
    if len(spells) == 1 and (spells[0].start, spells[0].end) == (start, end):
        return curves[0]
    return with_zeros(spliced(curves), unmetered(spells, start, end))
