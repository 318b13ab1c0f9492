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
from contador.domain.core.messages import Message, message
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
    """What is known of a transformer and its wires. A value that is not known is None."""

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
    """A meter on a transformer: since always if it has no `effective`, and still if no `until`."""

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
    """All that is now known of a transformer. The first such event creates it."""

    bears_on = Bearing.NO_BILL

    transformer: str
    site: TransformerSite

    @property
    def stream(self) -> str:
        return transformer_stream(self.transformer)


@event("link.made")
class LinkMade(Event, frozen=True):
    """A link, which replaces whatever was known of the meter on its days."""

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
class LinkHistory:
    """One meter's links, in order of time and with no two on the same day."""

    meter: str
    links: list[Link] = field(default_factory=list)

    @classmethod
    def of(cls, meter: str, history: Iterable[Recorded[Event]]) -> "LinkHistory":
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
        return next(
            (link for link in self.links if link.period.start <= day < link.period.until), None
        )

    def during(self, days: Period) -> list[Link]:
        return [part for link in self.links if (part := link.during(days.start, days.until))]

    def link(self, wanted: Link, *, reason: str | None) -> list[Event]:
        """The events that make a link. A correction needs a reason, but a move or end does not."""
        days, stored = wanted.period, self.during(wanted.period)
        alike = [link for link in stored if _same_connection(link, wanted)]
        identical = [link for link in alike if _details(wanted).items() <= _details(link).items()]
        already_stored = sum(link.period.days for link in identical) >= days.days
        facts: list[Event] = []
        if not already_stored:
            wanted = _with_known_details(wanted, alike or self.links)
            facts.append(LinkMade(link=wanted))
            is_move = self._ends_open_link(wanted.effective, wanted.until)
            clash = next((link for link in stored if _contradicts(wanted, link)), None)
            if clash and not is_move:
                _require_reason(reason, clash)
        first = self.on(days.start)
        restated = first and _same_connection(first, wanted) and first.effective == wanted.effective
        if first and restated and days.until < first.period.until:
            if first.until:
                _require_reason(reason, first)
            facts.append(LinkRemoved(meter=self.meter, effective=days.until, until=first.until))
        return facts

    def unlink(self, start: date | None, until: date | None, *, reason: str | None) -> list[Event]:
        check_days(start, until)
        if not (stored := self.during(Period(start or date.min, until or date.max))):
            return []
        if not self._ends_open_link(start, until):
            _require_reason(reason, stored[0])
        return [LinkRemoved(meter=self.meter, effective=start, until=until)]

    def _ends_open_link(self, start: date | None, until: date | None) -> bool:
        """Whether a change on these days only puts an end to the last link, which had none."""
        if not self.links or start is None or until is not None:
            return False
        last = self.links[-1]
        return last.until is None and last.period.start < start

    def _put(self, links: list[Link], days: Period) -> None:
        before, after = Period(date.min, days.start), Period(days.until, date.max)
        self.links = [*self.during(before), *links, *self.during(after)]


def _require_reason(reason: str | None, stored: Link) -> None:
    if not reason:
        raise ReasonRequired("grid.link_needs_reason", stored=_describe(stored))


def _describe(link: Link) -> Message:
    values = {"meter": link.meter, "role": link.role, "transformer": link.transformer}
    if link.effective:
        description = message("grid.link.stored_from", day=link.effective, **values)
    else:
        description = message("grid.link.stored", **values)
    if link.service_drop_m is None:
        return description
    return message("grid.link.with_drop", link=description, metres=link.service_drop_m)


def _details(link: Link) -> dict[str, Decimal]:
    return {name: value for name in _DETAILS if (value := getattr(link, name)) is not None}


def _same_connection(one: Link, other: Link) -> bool:
    return (one.transformer, one.role) == (other.transformer, other.role)


def _with_known_details(wanted: Link, known: list[Link]) -> Link:
    """A meter keeps its location and its service drop until others are given."""
    kept = {name: value for link in [*known, wanted] for name, value in _details(link).items()}
    return replace(wanted, **kept)


def _contradicts(wanted: Link, stored: Link) -> bool:
    return not (
        _same_connection(wanted, stored) and _details(stored).items() <= _details(wanted).items()
    )


def _check_ranges(value: TransformerSite | Link) -> None:
    for name, (least, most) in _RANGES.items():
        given = getattr(value, name, None)
        if given is not None and not Decimal(least) <= given <= Decimal(most):
            raise Invalid(
                "grid.out_of_range", name=name, least=least, most=most, value=given, field=name
            )
    if (value.latitude is None) != (value.longitude is None):
        raise Invalid("grid.half_a_location", field="latitude")
