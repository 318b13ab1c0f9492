"""The timeline of a supply point: each meter that it had, and any assessment in their place."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from contador.domain.core.money import ZERO
from contador.domain.metering.assessments import Assessment
from contador.domain.metering.curves import EXPORT_KWH, KWH, Curve, to_millionths
from contador.domain.metering.registers.advances import RegisterAdvance
from contador.domain.metering.registers.events import DEMANDS, channel_of
from contador.domain.metering.service_periods import ServicePeriod, spliced
from contador.domain.metering.timeline.fitting import FittedMeter
from contador.domain.metering.timeline.meter_use import MeterUse, meter_use
from contador.domain.metering.timeline.remainders import Remainder, Span, without


class SourceUse(NamedTuple):
    """Some of a supply point's use, with the meter or the assessment that gives it."""

    source: FittedMeter | Assessment
    use: MeterUse


class KnownEnergy(NamedTuple):
    """A total, the parts of it that rest on an estimate or an assessment, and the time left out."""

    kwh: Decimal
    estimated_kwh: Decimal
    assessed_kwh: Decimal
    unknown: list[Span]


@dataclass(frozen=True, slots=True)
class Timeline:
    """It answers for the days that its facts were loaded for, and gives the same for any of them
    whatever other days were loaded too. So periods add up, and no kWh is in two of them."""

    timezone: str
    meters: Sequence[FittedMeter]
    assessments: Sequence[Assessment] = ()

    def uses(self, start: int, end: int, channels: Collection[str] = ()) -> list[SourceUse]:
        assessed = [(fact.start, fact.end) for fact, _ in self.assessments]
        uses = [
            SourceUse(meter, meter_use(meter, service, channels))
            for meter in self.meters
            for span in without([(start, end)], assessed)
            if (service := meter.stay.within(*span))
        ]
        if len(uses) > 1:
            # In the interval of an exchange, one meter's part may stand for both.
            joined = spliced([use.curve for _, use in uses])
            for _, use in uses:
                left = {
                    name: [g for gap in gaps for g in joined.gaps(*gap)]
                    for name, gaps in use.unknown.items()
                    if name == KWH
                }
                use.unknown = {name: gaps for name, gaps in (use.unknown | left).items() if gaps}
        uses += self._assessed(start, end, {KWH, *channels})
        return sorted(uses, key=lambda part: part.use.service.start) if len(uses) > 1 else uses

    def energy(self, start: int, end: int, channel: str = KWH) -> KnownEnergy:
        uses = self.uses(start, end, [channel])
        return KnownEnergy(
            sum((use.total(channel) for _, use in uses), ZERO),
            sum((use.estimated_kwh for _, use in uses), ZERO),
            sum(
                (use.total(channel) for source, use in uses if isinstance(source, Assessment)), ZERO
            ),
            [gap for _, use in uses for gap in use.gaps(channel)],
        )

    def _assessed(self, start: int, end: int, channels: set[str]) -> Iterator[SourceUse]:
        for assessment in self.assessments:
            fact = assessment.fact
            if service := ServicePeriod(fact.meter, fact.start, fact.end).within(start, end):
                names = [name for name in fact.values if channel_of(name) in channels - {*DEMANDS}]
                advances = (
                    RegisterAdvance(name, fact.start, fact.end, to_millionths(fact.values[name]))
                    for name in names
                )
                remainders = [Remainder(a, a.advance, [(a.start, a.end)]) for a in advances]
                if EXPORT_KWH in channels and EXPORT_KWH not in map(channel_of, names):
                    remainders += self._exports(service)
                names = sorted({remainder.advance.register for remainder in remainders})
                use = MeterUse(service, self.timezone, Curve.empty(), remainders, names)
                yield SourceUse(assessment, use)

    def _exports(self, assessed: ServicePeriod) -> list[Remainder]:
        """Exports that an assessment does not state are those that the meters show."""
        start, end = assessed.start, assessed.end
        uses = [
            meter_use(m, service, [EXPORT_KWH])
            for m in self.meters
            if (service := m.stay.within(start, end))
        ]
        if not any(use.has(EXPORT_KWH) for use in uses):
            return []
        exported = sum(to_millionths(use.total(EXPORT_KWH)) for use in uses)
        return [
            Remainder(RegisterAdvance(EXPORT_KWH, start, end, exported), exported, [(start, end)])
        ]
