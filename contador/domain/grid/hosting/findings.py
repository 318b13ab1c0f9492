"""What a study finds, as it is stored."""

from datetime import date
from decimal import Decimal
from enum import StrEnum, auto

from msgspec import Struct

from contador.domain.core.periods import Period


class LimitKind(StrEnum):
    TRANSFORMER = auto()
    LINE = auto()
    VOLTAGE = auto()
    # The controller holds a charger back so far that its vehicle is not charged in time.
    DEPARTURE = auto()
    # Nothing stops it: there is no customer left to give a vehicle to.
    CUSTOMERS = auto()


class HostingLimit(Struct, frozen=True):
    """What one vehicle more runs into, and in how many of the placements."""

    kind: LimitKind
    element: str
    reason: str
    placements: int = 1


class VehicleCounts(Struct, frozen=True):
    """Of an even number of placements, the median is the lower of the middle two."""

    min: int
    median: int
    max: int
    by_placement: list[int]


class ChargingSession(Struct, frozen=True):
    """One vehicle's night. `minutes` run from its arrival until it is charged."""

    customer: str
    minutes: int
    peak_kw: float
    cost: Decimal | None = None


class Series(Struct, frozen=True, kw_only=True):
    """A value for each of `times`. Line and voltage figures are those of the worst one."""

    times: list[str]
    transformer_percent: list[float]
    head_amps: list[float]
    line_percent: list[float]
    lowest_voltage_pu: list[float]
    highest_voltage_pu: list[float]
    loss_kw: list[float]
    charging_kw: list[float]


class LinePeak(Struct, frozen=True):
    line: str
    amps: float
    rated_amps: float


class StudyDay(Struct, frozen=True, kw_only=True):
    """Losses are those of the transformer and the lines, as a share of what enters it."""

    series: Series
    lines: list[LinePeak]
    loss_kwh: Decimal
    loss_percent: float
    charges: list[ChargingSession]


class ChargerVerdict(Struct, frozen=True):
    """Whether one customer can have a charger, if nobody else gets one."""

    customer: str
    fits: bool
    reason: str
    charge: ChargingSession | None


class Cost(Struct, frozen=True, kw_only=True):
    """The mean bill of a charger on a meter of its own, used every night of the period."""

    tariff: str
    period: Period
    currency: str
    total: Decimal
    unmanaged_total: Decimal
    saving: Decimal
    notes: list[str]


class Basis(Struct, frozen=True, kw_only=True):
    """How many loads came from each source, and what they were then scaled to match."""

    day: date | None = None
    from_curves: int = 0
    from_bills: int = 0
    from_model: int = 0
    macro_meter: str | None = None
    scale: float = 1.0


class Findings(Struct, frozen=True, kw_only=True):
    """`limits` has the commonest first. `hosted` is the day of a placement at the median."""

    vehicles: VehicleCounts
    limits: list[HostingLimit]
    answer: ChargerVerdict | None
    basis: Basis
    base: StudyDay
    hosted: StudyDay
    cost: Cost | None
    notes: list[str]
