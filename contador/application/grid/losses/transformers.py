"""A transformer together with its meters' readings, and the zone that its days are in."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from enum import StrEnum, auto

from contador.application.core.services import ReadView
from contador.application.grid.losses.measured import Measured
from contador.application.grid.network import Transformer, load_transformers
from contador.application.metering.readings import load_meters
from contador.domain.core.errors import Invalid
from contador.domain.core.periods import DAY, Period, instant, zone
from contador.domain.grid.losses.hours import Hours
from contador.domain.grid.losses.zones import likely_midnights, zone_of
from contador.domain.grid.network import LinkRole
from contador.domain.metering.curves import Curve
from contador.domain.metering.meters import Meter, MeterInstalled, MeterReplaced
from contador.domain.metering.service_periods import clipped, in_service, unmetered, with_zeros

_TRANSFORMERS_AT_ONCE = 20
# A longer range is cut down to the days that have readings.
_LONGEST_DAYS = 1100
_LONGEST_DAY_SECONDS = 25 * 3600


class SettingSource(StrEnum):
    """Where a setting came from."""

    STATED = auto()
    CONTRACTS = auto()
    READINGS = auto()
    ASSUMED = auto()


@dataclass(frozen=True, slots=True)
class MeteredTransformer:
    """`read` are the days that have any reading. `curves` may hold only some of them."""

    transformer: Transformer
    timezone: str
    timezone_source: SettingSource
    read: Period | None
    curves: dict[str, Curve]

    def period(self, start: date | None, until: date | None) -> Period:
        """An end that is not given is that of the readings."""
        if self.read:
            start = start or min(self.read.start, (until or date.max) - DAY)
            until = until or max(self.read.until, start + DAY)
        if not (start and until):
            raise Invalid(f"No meter on transformer {self.transformer.id} has any readings.")
        return Period.checked(start, until)

    def hours(self, period: Period) -> Hours:
        days: Period | None = period
        if period.days > _LONGEST_DAYS:
            days = self.read and period.clip(self.read.start, self.read.until)
        bounds = [*days.each_day(), days.until] if days else [period.start]
        return Hours.of(self.transformer.links, self.curves, bounds, self.timezone)

    @property
    def notices(self) -> list[str]:
        if self.timezone_source is not SettingSource.READINGS or not self.read:
            return []
        offset = instant(self.read.instants(self.timezone)[0], self.timezone).isoformat()[-6:]
        return [
            f"No time zone is stated for {self.transformer.id}, so its days start where its "
            f"readings seem to, at UTC{offset}. {_how_to_state(self.transformer)}"
        ]


def load_feeders(
    snapshot: ReadView,
    transformers: Sequence[Transformer],
    start: date | None = None,
    until: date | None = None,
    timezone: str | None = None,
) -> list[MeteredTransformer]:
    members = {each.id: each.meters(LinkRole.MACRO, LinkRole.CUSTOMER) for each in transformers}
    measured = Measured(snapshot, list({meter for some in members.values() for meter in some}))
    # No zone is a whole day from UTC.
    window = Period(start - DAY if start else date.min, until + DAY if until else date.max)
    curves = measured.curves(list(measured.spans), *window.instants("UTC"))
    feeders = []
    for each in transformers:
        read = [meter for meter in members[each.id] if meter in measured.spans]
        name, source = _zone(snapshot, each, timezone, read, measured)
        days = None
        if read:
            first = min(measured.spans[meter].start for meter in read)
            last = max(measured.spans[meter].end for meter in read) - 1
            days = Period(instant(first, name).date(), instant(last, name).date() + DAY)
        own = {
            meter: curves[meter] if meter in curves else Curve.empty() for meter in members[each.id]
        }
        dated = {link.meter for link in each.links if link.effective or link.until} & own.keys()
        for meter in load_meters(snapshot.log, list(dated)):
            own[meter.id] = _across_exchanges(meter, own)
        feeders.append(MeteredTransformer(each, name, source, days, own))
    return feeders


def each_feeder(
    snapshot: ReadView,
    ids: Sequence[str],
    start: date | None = None,
    until: date | None = None,
    timezone: str | None = None,
) -> Iterator[MeteredTransformer]:
    """The same for any number of them, with only a few in memory."""
    for first in range(0, len(ids), _TRANSFORMERS_AT_ONCE):
        some = load_transformers(snapshot, ids[first : first + _TRANSFORMERS_AT_ONCE])
        yield from load_feeders(snapshot, list(some.values()), start, until, timezone)


def _across_exchanges(meter: Meter, curves: dict[str, Curve]) -> Curve:
    """Both meters are linked all through the day of an exchange. The one that is out uses none."""
    curve = curves[meter.id]
    for move in meter.moves:
        if isinstance(move, MeterReplaced) and move.successor in curves:
            near = move.at, move.at + _LONGEST_DAY_SECONDS
        elif isinstance(move, MeterInstalled) and move.replaces in curves:
            near = move.at - _LONGEST_DAY_SECONDS, move.at
        else:
            continue
        for start, end in unmetered(clipped(in_service(meter), *near), *near):
            curve = with_zeros(curve[(curve.start < start) | (end < curve.end)], [(start, end)])
    return curve


def _zone(
    snapshot: ReadView,
    transformer: Transformer,
    given: str | None,
    read: list[str],
    measured: Measured,
) -> tuple[str, SettingSource]:
    if stated := given or transformer.site.timezone:
        return zone(stated).key, SettingSource.STATED
    meters = load_meters(snapshot.log, transformer.meters(LinkRole.MACRO, LinkRole.CUSTOMER))
    if zones := Counter(each.timezone for each in meters if each.timezone):
        return zones.most_common(1)[0][0], SettingSource.CONTRACTS
    if not read:
        return "UTC", SettingSource.ASSUMED
    spans = [measured.spans[meter] for meter in read]
    coarsest = max(read, key=lambda meter: measured.spans[meter].interval_seconds)
    whole = measured.curves([coarsest], *measured.spans[coarsest][:2])[coarsest]
    if name := zone_of(likely_midnights(whole, [each[:2] for each in spans])):
        return name, SettingSource.READINGS
    raise Invalid(
        f"Nothing says when the days of transformer {transformer.id} start, and its readings do "
        f"not show it. {_how_to_state(transformer)}",
        field="timezone",
    )


def _how_to_state(transformer: Transformer) -> str:
    return f"State it with: contador network describe {transformer.id} --timezone ZONE"
