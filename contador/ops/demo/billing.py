"""The demo's accounts, told through the ordinary use cases. All of their data is generated."""

from collections.abc import Callable
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

import numpy as np

from contador.application.billing.bills import find_bills
from contador.application.billing.issuer import set_issuer
from contador.application.billing.issuing import issue_bills
from contador.application.billing.policies import set_policy
from contador.application.billing.rebilling import rebill
from contador.application.billing.validation import validate
from contador.application.contracts.recording import record_contracts
from contador.application.core.services import Services
from contador.application.ledger.postings import record_payments
from contador.application.metering.estimation import estimate_gaps
from contador.application.metering.readings import record_readings
from contador.application.monitoring.alarm_rules import check_alarms, set_rule
from contador.application.tariffs.prices import revise_prices
from contador.domain.billing.issuer import Issuer
from contador.domain.billing.policies import Policy, Stage
from contador.domain.contracts.accounts import ContractRequest
from contador.domain.contracts.customers import PersonalDetails
from contador.domain.core.events import CommandMeta
from contador.domain.core.periods import Period, midnight
from contador.domain.ledger.entries import Kind
from contador.domain.ledger.movements import Movement
from contador.domain.metering.curves import Curve
from contador.domain.metering.readings import Delivery
from contador.domain.monitoring.events import AlarmRule, Measure
from contador.domain.tariffs.revisions import UNVERIFIED, PriceRow
from contador.ops.demo import curves as loads

# The contracts end with their readings, and their last month is left for the reader to bill.
SERVED = Period(date(2025, 7, 1), date(2025, 12, 1))
*BILLED, UNBILLED = SERVED.cut(SERVED.month_starts())
OVERDUE = "DEMO-CO"
Step = Callable[..., CommandMeta]


def _contract(account: str, name: str, tariff: str, zone: str, **stated: Any) -> ContractRequest:
    return ContractRequest(
        account=account,
        meter=f"{account}-METER",
        tariff=tariff,
        timezone=zone,
        start=SERVED.start,
        until=SERVED.until,
        details=PersonalDetails(name=f"Generated {name}"),
        **stated,
    )


_WORKSHOP = _contract(
    "DEMO-MX",
    "workshop",
    "mx/GDMTH",
    "America/Mexico_City",
    terms={"region": "Jalisco", "low_voltage_metering": True},
)
_HOME = _contract(
    "DEMO-ES",
    "home",
    "es/2.0TD",
    "Europe/Madrid",
    terms={"contracted_kw": "4.6/4.6", "meter_rental_per_day": "0.02663"},
    prices={
        "power_per_day.P1": "0.0921",
        "power_per_day.P2": "0.0214",
        "energy.P1": "0.1985",
        "energy.P2": "0.1312",
        "energy.P3": "0.0894",
    },
)
_BAKERY = _contract(
    "DEMO-ES-2",
    "bakery",
    "es/3.0TD",
    "Europe/Madrid",
    terms={"contracted_kw": "40", "access_only": True},
)
_CHARGER = _contract(
    "DEMO-EC",
    "vehicle charger",
    "ec/BV-VE",
    "America/Guayaquil",
    prices={
        "fixed": "1.41",
        "demand": "4.05",
        "energy.base": "0.05",
        "energy.mid": "0.08",
        "energy.peak": "0.10",
    },
)
_FLAT = _contract(
    OVERDUE,
    "flat",
    "co/residential",
    "America/Bogota",
    terms={"stratum": 2, "altitude_m": 1760},
    prices={"unit_cost": "900"},
)
_SUPPLIES = [
    (_WORKSHOP, loads.WORKSHOP),
    (_HOME, loads.HOME),
    (_BAKERY, loads.BAKERY),
    (_CHARGER, loads.CHARGER),
    (_FLAT, loads.HOME),
]


def build(services: Services) -> None:
    """Each step has a key, so building it again adds nothing."""

    def step(name: str, reason: str = "Generated for the demo") -> CommandMeta:
        return CommandMeta(actor="demo", key=f"demo-{name}", reason=reason)

    def deliver(meta: CommandMeta, curves: dict[str, Curve]) -> None:
        deliveries = [
            Delivery.sorted(meter, curve, np.arange(len(curve))) for meter, curve in curves.items()
        ]
        record_readings(services, meta, lambda known: deliveries)

    set_issuer(services, step("issuer"), Issuer(name="Contador demo (generated data)"))
    record_contracts(services, step("contracts"), [contract for contract, _ in _SUPPLIES])
    set_policy(
        services, step("policy"), None, Policy(stages=[Stage("reminder", 1), Stage("notice", 30)])
    )

    # Two meters miss a day of October. Both are estimated, and the workshop's readings turn up.
    curves = {contract.meter: load.curve(SERVED, contract.timezone) for contract, load in _SUPPLIES}
    late = {}
    for contract in (_WORKSHOP, _HOME):
        whole, day = curves[contract.meter], midnight(date(2025, 10, 15), contract.timezone)
        lost = (whole.start >= day) & (whole.start < day + 86400)
        curves[contract.meter], late[contract.meter] = whole[~lost], whole[lost]
    deliver(step("readings"), curves)
    estimate_gaps(services, step("estimates", "Generated: the meter did not answer"), BILLED[-1])

    for month in BILLED:
        _bill_and_pay(services, step, month)
    deliver(step("late", "Generated: read on site"), {_WORKSHOP.meter: late[_WORKSHOP.meter]})
    rebill(services, step("rebill"), issued=date(2025, 11, 20))

    # This leaves a correction waiting for approval, and shows that old bills still replay.
    dearer = PriceRow(
        "Jalisco", BILLED[0].start, BILLED[0].until, UNVERIFIED, {"capacity": Decimal(450)}
    )
    revise_prices(
        services, step("revision", "Generated: a made-up revision"), [("mx/GDMTH", dearer)]
    )

    validate(services, step("validation"), UNBILLED)
    rule = AlarmRule(
        name="peak", measure=Measure.DEMAND, meters=(_WORKSHOP.meter,), above=Decimal(200)
    )
    set_rule(services, step("rule"), rule)
    check_alarms(services, step("alarms"), meter=_WORKSHOP.meter, start=UNBILLED.start)


def _bill_and_pay(services: Services, step: Step, month: Period) -> None:
    issued = month.until + timedelta(2)
    run = issue_bills(services, step(f"bills-{month.start}"), month, issued=issued).result
    payments = [
        Movement(
            kind=Kind.PAYMENT,
            account=recorded.event.account,
            amount=recorded.event.bill.total,
            day=issued + timedelta(9),
            reference=f"GENERATED-{number}",
        )
        for number, recorded in find_bills(services.log.view(), run.issued).items()
        if recorded.event.account != OVERDUE or month == BILLED[0]
    ]
    record_payments(services, step(f"payments-{month.start}"), payments)
