"""Works out what to estimate for one spell of a meter. It records nothing."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from contador.application.metering.meter_periods import MeterPeriod
from contador.domain.core.errors import Invalid, MissingReadings
from contador.domain.core.periods import midnight, wall_clock
from contador.domain.metering.curves import ESTIMATED, KWH, MISSING, Curve, Mask
from contador.domain.metering.registers.events import band_of
from contador.domain.metering.service_periods import ServicePeriod, spliced
from contador.domain.metering.validation.estimates import Estimate, Used, marked, same_intervals
from contador.domain.metering.validation.events import (
    EstimateRule,
    ReadingCheck,
    ReadingsEstimated,
    Suspect,
)
from contador.domain.metering.validation.filling import REACH_DAYS, Filler, blanks
from contador.domain.metering.validation.scaling import scale, spread, steps_of
from contador.tariffs_rules.registered import channels_read

_REACH_SECONDS = REACH_DAYS * 86400


class _FilledCurve(NamedTuple):
    curve: Curve
    rules: NDArray[np.object_]
    scaled: Mask


class Estimator:
    def __init__(self, survey: MeterPeriod, spell: ServicePeriod) -> None:
        self._survey, self._spell = survey, spell
        self._wide = survey.read_around(spell)
        around = survey.used(self._wide[0] - _REACH_SECONDS, self._wide[1] + _REACH_SECONDS)
        self._own = next(used for each, used in around if each.start <= spell.start < each.end)
        # Estimates for the spell's gaps are set aside, as its registers may now call for others.
        self._standing = Curve.joined([e.curve[self._fills_gap(e)] for e in self._own.estimates])
        kept = [each.only(~self._fills_gap(each)) for each in self._own.estimates]
        self._fixed = Used(self._own.measured, [each for each in kept if len(each.curve)], []).curve
        self._known = spliced([self._fixed if u is self._own else u.curve for _, u in around])

    @property
    def by_registers(self) -> bool:
        """Whether the meter is billed on its registers, and so needs no intervals."""
        survey, spell = self._survey, self._spell
        if len(self._own.curve.touching(spell.start, spell.end)):
            return False
        if not len(self._fixed):
            return bool(survey.registers(spell).cumulative)
        # It has intervals on other days, which are a better guide than a share by days.
        found, banded = survey.counted(spell), any(plan.supply.bands for plan in survey.own_plans)
        if found is None or (found.shared and len(self._fixed.touching(*self._wide))):
            return False
        return not banded or any(map(band_of, found.values))

    def for_gaps(self) -> list[ReadingsEstimated]:
        spell, partial = self._spell, self._partly_read()
        if not len(partial) and not self._survey.gaps(self._known, spell):
            return []
        filled = self._filled(partial)
        curve = filled.curve
        inside = (spell.start <= curve.start) & (curve.end <= spell.end)
        standing = curve.overlaps(self._standing)
        wanted = inside & ~standing
        redone = inside & standing & filled.scaled
        was = self._standing[self._standing.overlaps(curve[redone])]
        if (wanted & filled.scaled).any() or was.total() != curve[redone].total():
            wanted |= redone & ~same_intervals(curve, self._standing)
        return self._events(filled, wanted)

    def for_suspect(self, suspect: Suspect) -> list[ReadingsEstimated]:
        """Estimates in place of the energy that failed a check."""
        old = self._within(self._fixed, suspect)
        if suspect.check is ReadingCheck.SUM:
            filled = self._filled(old, reshaped=suspect.register)
        else:
            filled = self._filled(_with_kwh(old, np.full(len(old), MISSING, np.int64)))
        return self._events(filled, filled.curve.overlaps(old))

    def edited(self, suspect: Suspect, millionths: int) -> list[ReadingsEstimated]:
        """An operator's total, spread in the shape of what is there or would be estimated."""
        if suspect.check is ReadingCheck.GAP:
            shape = self._filled(Curve.empty()).curve
            shape = self._within(shape[~shape.overlaps(self._standing)], suspect)
        else:
            shape = self._within(self._own.curve, suspect)
        values = spread(millionths, shape.channels[KWH], shape.end - shape.start)
        curve = _with_kwh(shape, values)
        if suspect.check is ReadingCheck.GAP and not millionths:
            # The supply was off, so nothing else flowed either.
            curve = Curve(curve.start, curve.end, dict.fromkeys(curve.channels, values))
        return [Estimate(curve, EstimateRule.EDIT).event(self._spell.meter, self._own.measured)]

    def _within(self, curve: Curve, suspect: Suspect) -> Curve:
        start, end = max(suspect.start, self._wide[0]), min(suspect.end, self._wide[1])
        middles = (curve.start + curve.end) // 2
        if not len(found := curve[(start <= middles) & (middles < end)]):
            raise Invalid(
                f"Meter {self._spell.meter} has no intervals for that time. Correct its registers "
                "with contador registers record, and contador validate then clears the review."
            )
        return _with_kwh(found, found.channels[KWH])

    def _fills_gap(self, estimate: Estimate) -> Mask:
        curve, spell = estimate.curve, self._spell
        inside: Mask = (spell.start <= curve.start) & (curve.end <= spell.end)
        return (
            inside & ~curve.overlaps(self._own.measured) & (estimate.rule is not EstimateRule.EDIT)
        )

    def _channels(self) -> list[str]:
        inside = self._known.touching(*self._survey.place.span)
        curve = inside if len(inside) else self._known
        return [n for n, v in curve.channels.items() if n != ESTIMATED and (v != MISSING).any()]

    def _partly_read(self) -> Curve:
        """The intervals that lack a channel which the tariff needs, and which others have."""
        spell, plans = self._spell, self._survey.own_plans
        curve = self._fixed.touching(spell.start, spell.end)
        needed = [name for name in self._channels() if any(name in channels_read(p) for p in plans)]
        lacking = np.zeros(len(curve), np.bool_)
        for name in needed:
            lacking |= curve.channel(name) == MISSING
        channels = {name: curve.channel(name) for name in (*self._channels(), KWH)}
        return Curve(curve.start, curve.end, channels)[lacking]

    def _filled(self, replaced: Curve, *, reshaped: str | None = None) -> _FilledCurve:
        """Every gap from one register reading to the next is filled, as they share its advance."""
        survey, settings = self._survey, self._survey.desk.settings
        start, end = self._wide
        edges = sorted({start, self._spell.start, self._spell.end, end})
        gaps = [gap for span in pairwise(edges) for gap in self._known.gaps(*span)]
        like = self._fixed if len(self._fixed) else self._known
        blank = Curve.joined([blanks(gaps, like, self._channels(), survey.timezone), replaced])
        holidays = survey.holidays(max(start - _REACH_SECONDS, 0), end + _REACH_SECONDS)
        filler = Filler(self._valid(replaced), survey.timezone, holidays, settings)
        curve, rules = filler.filled(blank)

        known, bands_at = self._fixed[~self._fixed.overlaps(replaced)], survey.bands_at(*self._wide)
        scaled = np.zeros(len(curve), np.bool_)
        for name, values in blank.channels.items():
            steps = steps_of(survey.registers(self._spell), name, by_band=bands_at is not None)
            steps = [each for each in steps if start <= each.start and each.end <= end]
            holes = values == MISSING
            if reshaped:
                steps = [each for each in steps if each.register == reshaped]
                holes |= blank.overlaps(replaced)
            scaled |= scale(curve, holes, known, steps, bands_at, settings.sum_multipliers)
        return _FilledCurve(curve, rules, scaled)

    def _valid(self, replaced: Curve) -> Curve:
        """What was measured under this contract, and is not in doubt."""
        survey, known = self._survey, self._known
        valid = ~marked(known) & ~known.overlaps(replaced)
        if contract := survey.place.contract:
            valid &= known.start >= midnight(contract.start, survey.timezone)
        if contract and contract.until:
            valid &= known.end <= midnight(contract.until, survey.timezone)
        for spell in survey.place.history:
            for each in survey.desk.reviews[spell.meter].open(spell.start, spell.end):
                if each.suspect.check is ReadingCheck.SPIKE:
                    valid &= known.start != each.suspect.start
        return known[valid]

    def _events(self, filled: _FilledCurve, wanted: Mask) -> list[ReadingsEstimated]:
        if (unknown := wanted & (filled.curve.channels[KWH] == MISSING)).any():
            when = wall_clock(filled.curve.start[unknown.argmax()], self._survey.timezone)
            raise MissingReadings(
                f"Meter {self._spell.meter} has no valid day like that of {when} within "
                f"{REACH_DAYS} days of it, and no registers, to estimate from."
            )
        return [
            each.event(self._spell.meter, self._own.measured) for each in _by_rule(filled, wanted)
        ]


def _by_rule(filled: _FilledCurve, wanted: Mask) -> Iterator[Estimate]:
    for rule in EstimateRule:
        for scaled in (False, True):
            if (rows := wanted & (filled.rules == rule) & (filled.scaled == scaled)).any():
                yield Estimate(filled.curve[rows], rule, scaled)


def _with_kwh(curve: Curve, kwh: NDArray[np.int64]) -> Curve:
    others = {name: values for name, values in curve.channels.items() if name != ESTIMATED}
    return Curve(curve.start, curve.end, others | {KWH: kwh})
