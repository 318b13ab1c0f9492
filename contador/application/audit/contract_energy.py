"""Contracts' timelines for many at once, by the bands that their bills use."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from contador.adapters.log.store import LogView
from contador.application.metering.registers import load_contracts
from contador.application.metering.supply_points import SupplyPoint
from contador.application.metering.timelines import SupplyFacts, load_facts
from contador.application.tariffs.catalogue import Tariffs
from contador.domain.contracts.accounts import Contract
from contador.domain.core.errors import ContadorError
from contador.domain.core.money import ZERO
from contador.domain.core.periods import DAY, Period, midnight
from contador.domain.metering.service_periods import Meters, own_service
from contador.domain.metering.timeline.supply import KnownEnergy, Timeline
from contador.tariffs_rules.supply import Supply


class ContractTimeline(NamedTuple):
    point: SupplyPoint
    timeline: Timeline

    def energy(self, days: Period) -> KnownEnergy:
        """In those of some days that the contract covers."""
        served = days.clip(self.point.period.start, self.point.period.until)
        if served is None:
            return KnownEnergy(ZERO, ZERO, ZERO, [])
        return self.timeline.energy(*served.instants(self.point.timezone))


def contract_timelines(
    log: LogView, tariffs: Tariffs, meters: Meters, wanted: Sequence[tuple[Contract, Period]]
) -> dict[str, ContractTimeline]:
    """Those of the contracts that cover some of their days."""
    served = [
        (contract, own)
        for contract, days in wanted
        if (own := days.clip(contract.start, contract.until))
    ]
    points = [SupplyPoint.of(meters, contract, days) for contract, days in served]
    return {
        contract.id: ContractTimeline(
            facts.supply_point,
            facts.timeline(
                _supply(tariffs, contract, days)
                if any(stay.registers.standing for stay in facts.stays)
                else None
            ),
        )
        for (contract, days), facts in zip(served, load_facts(log, meters, points), strict=True)
    }


def vacancy_timeline(
    log: LogView, tariffs: Tariffs, meters: Meters, meter: str, facts: SupplyFacts, at: int
) -> Timeline:
    """By the bands of the contract nearest to an instant, so that their shares add up."""
    served = own_service(meters, meter)
    if not served or not any(stay.registers.standing for stay in facts.stays):
        return facts.timeline()
    held, _ = min(served, key=lambda own: min(abs(own[1].start - at), abs(own[1].end - at)))
    contract = load_contracts(log, [held.contract])[held.contract]
    has_ended = contract.until and midnight(contract.until, contract.timezone) <= at
    day = contract.until - DAY if contract.until and has_ended else contract.start
    return facts.timeline(_supply(tariffs, contract, Period(day, day + DAY)))


def _supply(tariffs: Tariffs, contract: Contract, days: Period) -> Supply | None:
    last_days, agreement = contract.agreements_in(days)[-1]
    with suppress(ContadorError):
        tariff = tariffs.logged(agreement.tariff)
        return tariff.plans(
            [(last_days, agreement)], cycle=days, issued=days.until, timezone=contract.timezone
        )[-1].supply
    return None
