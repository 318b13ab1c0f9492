"""Transformers, and the days on which each meter or concentrator hangs from one."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from enum import StrEnum, auto

from msgspec import Struct
from msgspec.structs import replace

from contador.domain.core.errors import Invalid, ReasonRequired
from contador.domain.core.events import Bearing, Event, Recorded, event
from contador.domain.core.names import identifier
from contador.domain.core.periods import Period, check_day, zone

TRANSFORMERS = "transformer/"
_RANGES = {
    "latitude": ("-90", "90"),
    "longitude": ("-180", "180"),
    "service_drop_m": ("0", "5000"),
    "rated_kva": ("1", "100000"),
    "volts": ("50", "1000"),
    "phases": ("1", "3"),
    "wires": ("1", "4"),
    "power_factor": ("0.1", "1"),
    "drop_ohms_per_km": ("0", "100"),
    "meter_watts": ("0", "100"),
    "secondary_ohms": ("0", "10"),
    "tolerance_percent": ("0", "5"),
}
_DETAILS = ("service_drop_m", "latitude", "longitude")


class LinkRole(StrEnum):
    MACRO = auto()
    CUSTOMER = auto()
    CONCENTRATOR = auto()


class TransformerSite(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """What is known of a transformer and its wires. None is not known."""

    timezone: str | None = None
    latitude: Decimal | None = None
    longitude: Decimal | None = None
    rated_kva: Decimal | None = None
    volts: Decimal | None = None
    phases: int | None = None
    wires: int | None = None
    power_factor: Decimal | None = None
    service_drop_m: Decimal | None = None
    drop_ohms_per_km: Decimal | None = None
    meter_watts: Decimal | None = None
    secondary_ohms: Decimal | None = None
    tolerance_percent: Decimal | None = None

    def checked(self) -> "TransformerSite":
        _check_ranges(self)
        if self.timezone is not None:
            zone(self.timezone)
        return self

    def given(self) -> dict[str, object]:
        values = {name: getattr(self, name) for name in self.__struct_fields__}
        return {name: value for name, value in values.items() if value is not None}

    def over(self, other: "TransformerSite") -> "TransformerSite":
        return replace(other, **self.given())


class Link(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """With no `effective` it has always been there, and with no `until` it still is."""

    meter: str
    transformer: str
    role: LinkRole
    effective: date | None = None
    until: date | None = None
    service_drop_m: Decimal | None = None
    latitude: Decimal | None = None
    longitude: Decimal | None = None

    @property
    def period(self) -> Period:
        return Period(self.effective or date.min, self.until or date.max)

    def checked(self) -> "Link":
        check_days(self.effective, self.until)
        _check_ranges(self)
        return replace(
            self,
            meter=identifier(self.meter, field="meter"),
            transformer=identifier(self.transformer, field="transformer"),
        )

    def during(self, start: date, until: date) -> "Link | None":
        if (days := self.period.clip(start, until)) is None:
            return None
        return replace(
            self,
            effective=None if days.start == date.min else days.start,
            until=None if days.until == date.max else days.until,
        )


@event("transformer.described")
class TransformerDescribed(Event, frozen=True):
    """The first one creates the transformer. Each states all that is known of it."""

    bears_on = Bearing.NO_BILL

    transformer: str
    site: TransformerSite

    @property
    def stream(self) -> str:
        return transformer_stream(self.transformer)


@event("link.made")
class LinkMade(Event, frozen=True):
    """It takes the place of whatever was known of the meter on those days."""

    bears_on = Bearing.NO_BILL

    link: Link

    @property
    def stream(self) -> str:
        return link_stream(self.link.meter)


@event("link.removed")
class LinkRemoved(Event, frozen=True):
    bears_on = Bearing.NO_BILL

    meter: str
    effective: date | None = None
    until: date | None = None

    @property
    def stream(self) -> str:
        return link_stream(self.meter)


@event("concentrator.roll_called")
class RollCalled(Event, frozen=True):
    bears_on = Bearing.NO_BILL

    concentrator: str
    day: date
    heard: list[str]

    @property
    def stream(self) -> str:
        return roll_call_stream(self.concentrator, self.day)


def transformer_stream(transformer: str) -> str:
    return TRANSFORMERS + transformer


def link_stream(meter: str) -> str:
    return f"link/{meter}"


def roll_call_stream(concentrator: str, day: date) -> str:
    return f"roll-call/{concentrator}/{day}"


def check_days(start: date | None, until: date | None) -> None:
    if start and until:
        Period.checked(start, until)
    for name, day in (("from", start), ("until", until)):
        if day:
            check_day(day, field=name)


@dataclass(slots=True)
class Wiring:
    """One meter's links, in order of time and with no two on the same day."""

    meter: str
    links: list[Link] = field(default_factory=list)

    @classmethod
    def of(cls, meter: str, history: Iterable[Recorded[Event]]) -> "Wiring":
        wiring = cls(meter)
        for recorded in history:
            wiring.apply(recorded.event)
        return wiring

    def apply(self, fact: Event) -> None:
        if isinstance(fact, LinkMade):
            self._put([fact.link], fact.link.period)
        elif isinstance(fact, LinkRemoved):
            self._put([], Period(fact.effective or date.min, fact.until or date.max))

    def on(self, day: date) -> Link | None:
        return next((e for e in self.links if e.period.start <= day < e.period.until), None)

    def during(self, days: Period) -> list[Link]:
        return [part for each in self.links if (part := each.during(days.start, days.until))]

    def link(self, wanted: Link, *, reason: str | None) -> list[Event]:
        """A move or an end is news. Anything else that contradicts the log needs a reason."""
        days, stored = wanted.period, self.during(wanted.period)
        kin = [each for each in stored if _same_place(each, wanted)]
        told = [each for each in kin if _details(wanted).items() <= _details(each).items()]
        facts: list[Event] = []
        if sum(each.period.days for each in told) < days.days:
            wanted = _completed(wanted, kin or self.links)
            facts.append(LinkMade(link=wanted))
            last = self.links[-1] if self.links else None
            moved = last and last.period.start < days.start and not (last.until or wanted.until)
            clash = next((each for each in stored if _contradicts(wanted, each)), None)
            if clash and not moved:
                self._need(reason, clash)
        first = self.on(days.start)
        restated = first and _same_place(first, wanted) and first.effective == wanted.effective
        if first and restated and days.until < first.period.until:
            if first.until:
                self._need(reason, first)
            facts.append(LinkRemoved(meter=self.meter, effective=days.until, until=first.until))
        return facts

    def unlink(self, start: date | None, until: date | None, *, reason: str | None) -> list[Event]:
        check_days(start, until)
        if not (stored := self.during(Period(start or date.min, until or date.max))):
            return []
        last = self.links[-1]
        if not (start and last.period.start < start and not (last.until or until)):
            self._need(reason, stored[0])
        return [LinkRemoved(meter=self.meter, effective=start, until=until)]

    def _put(self, links: list[Link], days: Period) -> None:
        before, after = Period(date.min, days.start), Period(days.until, date.max)
        self.links = [*self.during(before), *links, *self.during(after)]

    def _need(self, reason: str | None, stored: Link) -> None:
        if not reason:
            drop = stored.service_drop_m
            raise ReasonRequired(
                f"{self.meter} is stored with the role {stored.role} on {stored.transformer}"
                + (f" from {stored.effective}" if stored.effective else "")
                + ("" if drop is None else f", with a service drop of {drop} m")
                + ". To correct that, give a reason."
            )


def _details(link: Link) -> dict[str, Decimal]:
    return {name: value for name in _DETAILS if (value := getattr(link, name)) is not None}


def _same_place(one: Link, other: Link) -> bool:
    return (one.transformer, one.role) == (other.transformer, other.role)


def _completed(wanted: Link, known: list[Link]) -> Link:
    """A meter keeps its location and its service drop until others are given."""
    kept = {name: value for each in [*known, wanted] for name, value in _details(each).items()}
    return replace(wanted, **kept)


def _contradicts(wanted: Link, stored: Link) -> bool:
    return not (
        _same_place(wanted, stored) and _details(stored).items() <= _details(wanted).items()
    )


def _check_ranges(value: TransformerSite | Link) -> None:
    for name, (least, most) in _RANGES.items():
        given = getattr(value, name, None)
        if given is not None and not Decimal(least) <= given <= Decimal(most):
            raise Invalid(f"{name} must be from {least} to {most}, not {given}.", field=name)
    if (value.latitude is None) != (value.longitude is None):
        raise Invalid("Give both latitude and longitude, or neither.", field="latitude")
