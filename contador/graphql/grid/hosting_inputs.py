"""The inputs that hosting studies and charging plans share."""

from datetime import date
from enum import Enum

import strawberry

from contador.domain.grid.hosting.settings import ChargerPricing, Conditions, Vehicle, VoltageBand
from contador.graphql.core.fields import doc
from contador.graphql.core.scalars import JSON, exact_object

_BAND, _CONDITIONS, _PRICING, _VEHICLE = VoltageBand(), Conditions(), ChargerPricing(), Vehicle()


@strawberry.enum(description="How chargers decide their power.")
class ChargingStrategy(Enum):
    UNMANAGED = strawberry.enum_value("unmanaged", description="Full power from arrival.")
    VOLTAGE = strawberry.enum_value("voltage", description="Each follows its own voltage.")
    SCHEDULED = strawberry.enum_value("scheduled", description="A central plan.")


@strawberry.input(description="What a vehicle needs of a night.")
class VehicleInput:
    arrival: str = doc("When it plugs in, on a whole ten minutes.", default=_VEHICLE.arrival)
    departure: str = doc("When it must be charged.", default=_VEHICLE.departure)
    energy_kwh: float = doc("The energy that it needs.", default=_VEHICLE.energy_kwh)
    charger_kw: float = doc("Its charger's full power.", default=_VEHICLE.charger_kw)

    def vehicle(self) -> Vehicle:
        return Vehicle(**{name: getattr(self, name) for name in Vehicle.__struct_fields__})


@strawberry.input(description="The voltages between which a charger goes from 10% to full power.")
class VoltageBandInput:
    low: float = doc("Per unit.", default=_BAND.low)
    high: float = doc("Per unit.", default=_BAND.high)

    def band(self) -> VoltageBand:
        return VoltageBand(self.low, self.high)


@strawberry.input(description="A feeder's loads before any vehicle, and the limits that must hold.")
class FeederConditionsInput:
    head_amps: float | None = doc(
        "Calibrate to this peak current at the transformer, and not to its macro meter.",
        default=None,
    )
    day: date | None = doc(
        "The day of the meters' curves. The default is the busiest of their last month.",
        default=None,
    )
    timezone: str | None = doc("The day's zone, if not the transformer's.", default=None)
    voltage_tolerance: float = doc(
        "How far a voltage may be from nominal, per unit.", default=_CONDITIONS.voltage_tolerance
    )
    transformer_by_phase: bool = doc(
        "Hold each phase of the transformer to its share of the rating.", default=False
    )

    def conditions(self) -> Conditions:
        return Conditions(**{name: getattr(self, name) for name in Conditions.__struct_fields__})


@strawberry.input(description="The tariff of a charger that has a meter of its own.")
class ChargingTariffInput:
    tariff: str = doc("Its code.", default=_PRICING.tariff)
    month: date = doc("Any day of the month to price.", default=_PRICING.month)
    terms: JSON | None = doc("The terms that it needs, as in a contract.", default=None)

    def pricing(self) -> ChargerPricing:
        terms = exact_object(self.terms, field="terms")
        return ChargerPricing(tariff=self.tariff, month=self.month, terms=terms)
