"""Puts a contract right after the fact: voids it, moves its dates, or changes its cycle."""

from collections.abc import Callable
from datetime import date
from typing import Any

from msgspec import Struct, structs

from contador.adapters.log.store import UnitOfWork
from contador.application.contracts.batch import ContractBatch
from contador.application.contracts.results import Amendment
from contador.application.core.commands import CommandResult, execute
from contador.application.core.services import Services
from contador.domain.contracts.accounts import Agreement, Contract
from contador.domain.core.errors import Conflict, Invalid
from contador.domain.core.events import CommandMeta
from contador.domain.core.periods import check_day


class NewDates(Struct, frozen=True, kw_only=True):
    """An end that is not given stays where it is."""

    start: date | None = None
    until: date | None = None
    no_end: bool = False


class NewCycle(Struct, frozen=True, kw_only=True):
    """A term that is not given stays as it is. With no `start`, it is for the whole contract."""

    cycle_months: int | None = None
    anchor_day: int | None = None
    reading_to_reading: bool | None = None
    start: date | None = None

    @property
    def terms(self) -> dict[str, Any]:
        given = structs.asdict(self).items()
        return {name: value for name, value in given if name != "start" and value is not None}


def void_contract(services: Services, meta: CommandMeta, name: str) -> CommandResult[Amendment]:
    return _amend(services, meta, name, ContractBatch.void, content=("void contract", name))


def move_dates(
    services: Services, meta: CommandMeta, name: str, dates: NewDates
) -> CommandResult[Amendment]:
    if dates == NewDates():
        raise Invalid("contracts.no_dates_given", field="from")
    if dates.until and dates.no_end:
        raise Invalid("contracts.end_and_no_end", field="until")
    for field, day in (("from", dates.start), ("until", dates.until)):
        if day:
            check_day(day, field=field)

    def move(batch: ContractBatch, contract: Contract) -> None:
        until = None if dates.no_end else dates.until or contract.until
        if batch.redate(contract, dates.start or contract.start, until) is contract:
            raise Conflict("contracts.already_has_dates", contract=contract.id, field="contract")

    return _amend(services, meta, name, move, content=("move contract dates", name, dates))


def set_cycle(
    services: Services, meta: CommandMeta, name: str, cycle: NewCycle
) -> CommandResult[Amendment]:
    """Set the cycle's terms in every agreement from a day on, and keep all else."""
    if not cycle.terms:
        raise Invalid("contracts.no_cycle_given", field="cycle_months")

    def set_terms(batch: ContractBatch, contract: Contract) -> None:
        start = cycle.start or contract.start
        if not contract.covers(start):
            raise Invalid("contracts.not_in_force", contract=contract.id, day=start, field="from")
        dated = contract.agreements_from(start)
        if all(_has_cycle(batch, day, agreement, cycle) for day, agreement in dated.items()):
            raise Conflict(
                "contracts.already_has_cycle", contract=contract.id, day=start, field="contract"
            )
        for day, agreement in dated.items():
            whole = structs.replace(agreement, terms=agreement.terms | cycle.terms)
            contract = batch.replace_terms(contract, day, whole)

    return _amend(services, meta, name, set_terms, content=("set contract cycle", name, cycle))


def _has_cycle(batch: ContractBatch, day: date, agreement: Agreement, cycle: NewCycle) -> bool:
    """A term that is left to its default has that value too."""
    with_defaults = batch.agreements.definition(agreement.tariff, day).with_defaults
    return with_defaults(agreement.terms | cycle.terms) == with_defaults(agreement.terms)


def _amend(
    services: Services,
    meta: CommandMeta,
    name: str,
    alter: Callable[[ContractBatch, Contract], None],
    *,
    content: object,
) -> CommandResult[Amendment]:
    def decide(uow: UnitOfWork) -> Amendment:
        batch = ContractBatch(uow, services.vault)
        alter(batch, batch.find(name))
        return batch.finish()

    return execute(services, meta, decide, returns=Amendment, content=lambda: content)
