"""Contracts' schedules, with the reading days of those that are billed from reading to reading."""

from collections.abc import Iterable, Mapping
from datetime import date

from contador.adapters.log.meters import linked_meters, stored_registers
from contador.adapters.log.recent import earliest
from contador.adapters.log.store import LogView
from contador.domain.billing.cycles import Schedule, follows_readings
from contador.domain.contracts.accounts import Contract
from contador.domain.core.periods import midnight
from contador.domain.metering.curves import KWH
from contador.domain.metering.registers.counting import nearest_midnight
from contador.domain.metering.registers.events import channel_of
from contador.domain.metering.registers.stays import during_stay
from contador.domain.metering.service_periods import family_of, service_periods_from


def schedules_of(
    log: LogView, contracts: Iterable[Contract], since: Mapping[str, date] | None = None
) -> dict[str, Schedule]:
    """With `since`, each holds only for the periods that end after its contract's day."""
    contracts = list(contracts)
    by_readings = [contract for contract in contracts if follows_readings(contract)]
    read_on = _reading_days(log, by_readings, since or {})
    return {contract.id: Schedule(contract, read_on.get(contract.id, ())) for contract in contracts}


def _reading_days(
    log: LogView, contracts: list[Contract], since: Mapping[str, date]
) -> dict[str, list[date]]:
    """Those of real readings that count. An exchange is not the reader's visit."""
    if not contracts:
        return {}
    meters = linked_meters(log, (contract.meter for contract in contracts))
    firsts = earliest(
        (meter.id, midnight(since.get(contract.id, date.min), "UTC") - _longest_period(contract))
        for contract in contracts
        for meter in family_of(meters, contract.meter)
    )
    registers, days = stored_registers(log, meters.values(), firsts), {}
    for contract in contracts:
        start, instants = midnight(contract.start, contract.timezone), set[int]()
        for stay in service_periods_from(meters, contract.meter, start):
            own = during_stay(registers[stay.meter], stay)
            energy = (own.register(name) for name in own.cumulative if channel_of(name) == KWH)
            instants.update(
                p.at
                for register in energy
                for p in register.real_points
                if stay.start < p.at < stay.end
            )
        days[contract.id] = sorted({nearest_midnight(at, contract.timezone) for at in instants})
    return days


def _longest_period(contract: Contract) -> int:
    """In seconds, with a month more for readings that are off its anchor days."""
    months = max(int(terms.terms.get("cycle_months", 1)) for terms in contract.agreements.values())
    return (months + 1) * 31 * 86400
