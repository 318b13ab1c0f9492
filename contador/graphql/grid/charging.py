"""The voltage controller and the central plan, on their own. Neither stores anything."""

from typing import Annotated

import numpy as np
import strawberry
from starlette.concurrency import run_in_threadpool

from contador.adapters.wording import word
from contador.application.grid.hosting.charging import MOST_REQUESTS, NightPlan, plan_charging
from contador.domain.core.permissions import Permission
from contador.domain.grid.hosting.control import RESPONSE, ControllerInput, respond
from contador.domain.grid.hosting.settings import Vehicle
from contador.domain.grid.hosting.summary import TIMES, charted
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded
from contador.graphql.core.scalars import AsOfArgument
from contador.graphql.grid.hosting_findings import FeederDay, HostingLimit
from contador.graphql.grid.hosting_inputs import (
    ChargingTariffInput,
    FeederConditionsInput,
    VehicleInput,
    VoltageBandInput,
)


@strawberry.input(description="What one charger measures.")
class ChargerReadingInput(VoltageBandInput):
    voltage_pu: float = doc("The voltage at its terminals, over the nominal one.")
    charger_kw: float = doc("Its full power.", default=Vehicle().charger_kw)
    present_kw: float | None = doc(
        "What it draws now. In a closed loop, give it: the answer is then damped, and settles.",
        default=None,
    )


@strawberry.type(description="What a charger should draw.")
class ChargerPower:
    kw: float = doc("The power to draw next.")
    target_kw: float = doc("The power that its voltage calls for.")


@strawberry.input(description="A vehicle that asks to be charged tonight.")
class ChargingRequestInput(VehicleInput):
    customer: str = doc("The feeder's load that it is plugged in beside.")


@strawberry.input(description="A night's requests on one feeder.")
class ChargingPlanInput:
    feeder: strawberry.ID = doc("A stored feeder.")
    requests: list[ChargingRequestInput] = doc(f"Up to {MOST_REQUESTS} vehicles.")
    conditions: FeederConditionsInput | None = doc("Loads and limits.", default=None)
    pricing: ChargingTariffInput | None = doc(
        "Favour this tariff's cheap hours. Without it, all hours are alike.", default=None
    )


@strawberry.type(description="One charger's part of a plan.")
class ChargerSchedule:
    customer: str = doc("The customer.")
    kw: list[float] = doc("Its power at each of the plan's `times`.")
    short_kwh: float = doc("The energy that there is no room for. It is 0 if it is charged.")


@strawberry.type(description="Powers that the power flow has found to be within every limit.")
class ChargingPlan:
    times: list[str] = doc("When each ten minutes start, from noon to noon.")
    chargers: list[ChargerSchedule] = doc("One for each request, in order.")
    limit: HostingLimit | None = doc("What is in the way, if any vehicle is left short.")
    day: FeederDay = doc("The feeder's day under the plan.")
    notes: list[str] = doc("What to know about the loads that it assumes.")

    @classmethod
    def of(cls, planned: NightPlan) -> "ChargingPlan":
        night = planned.night
        short_kwh = np.round(night.short_kwh, 4).tolist()
        return cls(
            times=TIMES,
            chargers=[
                ChargerSchedule(customer=stay.customer, kw=charted(kw, 4), short_kwh=short)
                for stay, kw, short in zip(night.stays, night.kw, short_kwh, strict=True)
            ],
            limit=HostingLimit.of(night.limit) if night.limit else None,
            day=FeederDay.of(planned.day),
            notes=list(map(word, planned.notes)),
        )


Readings = Annotated[list[ChargerReadingInput], strawberry.argument(description="The chargers.")]
Response = Annotated[
    float,
    strawberry.argument(
        description="How much of the way to its target a charger goes. Lower it for a narrow band."
    ),
]


@strawberry.type
class Queries:
    @guarded(Permission.READ_OPERATIONS, "Each charger's power, in order, from its own voltage.")
    async def charger_powers(
        self, info: Info, chargers: Readings, response: Response = RESPONSE
    ) -> list[ChargerPower]:
        readings = [
            ControllerInput(
                charger.voltage_pu, charger.charger_kw, charger.present_kw, charger.band()
            )
            for charger in chargers
        ]
        return [ChargerPower(kw=kw, target_kw=target) for kw, target in respond(readings, response)]

    @guarded(Permission.READ_OPERATIONS, "Each charger's power through a night, centrally planned.")
    async def charging_plan(
        self, info: Info, input: ChargingPlanInput, as_of: AsOfArgument = None
    ) -> ChargingPlan:
        planned = await run_in_threadpool(
            plan_charging,
            await info.context.view(as_of),
            input.feeder,
            [(request.customer, request.vehicle()) for request in input.requests],
            (input.conditions or FeederConditionsInput()).conditions(),
            input.pricing.pricing() if input.pricing else None,
        )
        return ChargingPlan.of(planned)
