"""The commands that put contracts right, each with a reason, a preview and its effect on bills."""

from collections.abc import Callable
from functools import partial

from contador.application.billing.mending import Mended, mend
from contador.application.contracts import amending, vacancies
from contador.application.contracts.amending import NewCycle, NewDates
from contador.application.contracts.results import Amendment
from contador.application.contracts.vacancies import VacancyRequest
from contador.application.core.commands import CommandResult
from contador.application.core.services import Services
from contador.application.metering import swaps
from contador.domain.core.events import CommandMeta

MendedContracts = CommandResult[Mended[Amendment]]


def void_contract(
    services: Services, meta: CommandMeta, contract: str, *, preview: bool = False
) -> MendedContracts:
    return _mend(services, meta, partial(amending.void_contract, name=contract), preview)


def move_contract_dates(
    services: Services, meta: CommandMeta, contract: str, dates: NewDates, *, preview: bool = False
) -> MendedContracts:
    return _mend(services, meta, partial(amending.move_dates, name=contract, dates=dates), preview)


def set_contract_cycle(
    services: Services, meta: CommandMeta, contract: str, cycle: NewCycle, *, preview: bool = False
) -> MendedContracts:
    return _mend(services, meta, partial(amending.set_cycle, name=contract, cycle=cycle), preview)


def swap_meters(
    services: Services, meta: CommandMeta, meter: str, other: str, *, preview: bool = False
) -> MendedContracts:
    return _mend(services, meta, partial(swaps.swap_meters, meter=meter, other=other), preview)


def bill_vacancy(
    services: Services, meta: CommandMeta, request: VacancyRequest, *, preview: bool = False
) -> MendedContracts:
    return _mend(services, meta, partial(vacancies.open_vacancies, request=request), preview)


def _mend(
    services: Services,
    meta: CommandMeta,
    command: Callable[[Services, CommandMeta], CommandResult[Amendment]],
    preview: bool,
) -> MendedContracts:
    return mend(services, meta, command, accounts=lambda done: done.accounts, preview=preview)
