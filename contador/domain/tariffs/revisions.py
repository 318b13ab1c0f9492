"""Revisions of tariffs and their prices. `tariffs_rules` gives them their meaning."""

from datetime import date
from decimal import Decimal
from typing import Any

from msgspec import Struct, field

from contador.domain.core.events import Bearing, Event, event

TARIFFS, INDEXES = "tariff/", "index/"
OFFICIAL, UNVERIFIED = "official", "unverified"
STATUSES = (OFFICIAL, "transcribed", "derived", UNVERIFIED)


class PriceRow(Struct, frozen=True):
    """Prices for a span of days, which may have no end. No region means every region."""

    region: str | None
    start: date = field(name="from")
    until: date | None
    status: str
    prices: dict[str, Decimal]


class TariffEvent(Event, frozen=True):
    """`tariff` is a code such as es/2.0TD, or a market such as es for all of its tariffs."""

    bears_on = Bearing.ALL_BILLS

    tariff: str

    @property
    def stream(self) -> str:
        return tariff_stream(self.tariff)


@event("tariff.defined")
class TariffDefined(TariffEvent, frozen=True):
    """A whole definition, in force from `effective`, or on every day if that is None."""

    definition: dict[str, Any]
    effective: date | None
    shipped: bool


@event("tariff.prices_revised")
class PricesRevised(TariffEvent, frozen=True):
    """Shipped rows replace all earlier shipped rows. An operator's are laid over everything."""

    rows: list[PriceRow]
    shipped: bool


@event("tariff.holidays_revised")
class HolidaysRevised(TariffEvent, frozen=True):
    """Days that count as holidays from now on, and days that no longer do."""

    added: list[date]
    removed: list[date]


@event("index.revised")
class IndexRevised(Event, frozen=True):
    """Prices a kWh that change by the hour or the quarter-hour, for part of a UTC month.

    Each is (first instant, seconds, price), and replaces earlier ones for the time that it covers.
    """

    bears_on = Bearing.ALL_BILLS

    index: str
    month: str
    prices: list[tuple[int, int, Decimal]]

    @property
    def stream(self) -> str:
        return index_stream(self.index, self.month)


def index_stream(index: str, month: str) -> str:
    return f"{INDEXES}{index}/{month}"


def tariff_stream(tariff: str) -> str:
    return TARIFFS + tariff


def market_of(tariff: str) -> str:
    return tariff.partition("/")[0]
