"""Which stored facts an import of contracts states again."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from contador.adapters.log.store import History, LogView, UnitOfWork
from contador.application.core.restating import Restating
from contador.domain.contracts.accounts import (
    Account,
    Agreement,
    Contract,
    ContractChanged,
    ContractEndCancelled,
    ContractEnded,
    ContractMeterChanged,
    ContractOpened,
    ContractRequest,
    ContractStartMoved,
    account_of,
    account_stream,
)
from contador.domain.contracts.customers import (
    CustomerDetailsChanged,
    PersonalDetails,
    customer_stream,
)
from contador.domain.core.restatements import RELIED_ON, WHOLE, Part
from contador.domain.metering.meters import MeterAssigned, meter_stream

_ONLY_ITS_START = Part(names=("effective",))
# Positions in the log, each with how much of its event a row holds.
_Held = Iterator[tuple[int, Part]]


def restate_contracts(
    uow: UnitOfWork, rows: Sequence[tuple[ContractRequest, str]], *, changed: bool
) -> None:
    """Each row, with its contract's id, is compared with the log as it stood before the command."""
    histories = uow.streams(account_stream(request.account) for request, _ in rows)
    met = []
    for request, name in rows:
        account = Account.of(request.account, histories[account_stream(request.account)])
        if contract := account.contracts.get(name):
            met.append((request, contract, customer_stream(account.customer)))
    histories |= uow.streams(
        name for _, contract, customer in met for name in (meter_stream(contract.meter), customer)
    )
    restating = Restating(
        uow, ContractOpened, ContractChanged, ContractEnded, CustomerDetailsChanged
    )
    for request, contract, customer in met:
        of_meter = histories[meter_stream(contract.meter)]
        of_account = histories[account_stream(request.account)]
        terms = dict(_terms(request, contract, of_account))
        assignments = dict(_assignments(request, contract, of_meter, _times(of_account, terms)))
        for position, part in (
            *terms.items(),
            *assignments.items(),
            *_vacancies_that_gave_way(uow, contract, assignments, of_meter),
            *_details(request, histories[customer]),
        ):
            restating.add(position, part)
    restating.record(changed=changed)


def _terms(request: ContractRequest, contract: Contract, history: History) -> _Held:
    """A row from a later day does not say when the contract or its terms began."""
    terms_since = max((day for day in contract.agreements if day <= request.start), default=None)
    replaced = None
    for recorded in history:
        if getattr(recorded.event, "contract", None) != contract.id:
            continue
        match recorded.event:
            case ContractOpened() | ContractChanged() as fact if fact.effective == request.start:
                if not replaced or _speaks_of_change(request, replaced, fact.agreement):
                    yield recorded.position, WHOLE
                replaced = fact.agreement
            case ContractEnded(until=request.until):
                yield recorded.position, WHOLE
            case ContractChanged(effective=day) if day == terms_since:
                yield recorded.position, RELIED_ON
            case ContractEndCancelled() if not request.until:
                yield recorded.position, RELIED_ON
            case ContractOpened() | ContractStartMoved(effective=request.start):
                yield recorded.position, RELIED_ON
            case ContractMeterChanged(meter=request.meter):
                yield recorded.position, RELIED_ON


def _speaks_of_change(request: ContractRequest, before: Agreement, after: Agreement) -> bool:
    """A row does not hold a correction that only sets terms which the row leaves out."""
    was, now = before.terms | before.prices, after.terms | after.prices
    changed = {name for name, value in now.items() if was.get(name) != value}
    dropped = was.keys() - now.keys()
    stated = changed & (request.terms.keys() | request.prices.keys())
    return bool(stated or dropped or before.tariff != after.tariff)


def _assignments(
    request: ContractRequest, contract: Contract, history: History, stated: set[datetime]
) -> _Held:
    """An assignment is held if the row gives each end of the contract that it set or moved.

    `stated` are the times at which the facts that the row states were recorded.
    """
    before = None
    for recorded in history:
        fact = recorded.event
        if not (isinstance(fact, MeterAssigned) and fact.contract == contract.id):
            continue
        given = []
        if not before or fact.effective != before.effective:
            given.append(fact.effective == request.start)
        if fact.until != (before and before.until):
            given.append(fact.until is not None and fact.until == request.until)
        if not before and given == [True, False]:
            yield recorded.position, _ONLY_ITS_START
        elif any(given):
            yield recorded.position, WHOLE if all(given) and recorded.at in stated else RELIED_ON
        before = fact


def _vacancies_that_gave_way(
    log: LogView, contract: Contract, assignments: dict[int, Part], of_meter: History
) -> _Held:
    """What was done to an owner's contracts, to make room for a tenant's, stays with that."""
    times = _times(of_meter, assignments)
    vacancies = {
        fact.contract
        for recorded in of_meter
        if isinstance(fact := recorded.event, MeterAssigned) and fact.vacancy
    }
    if contract.vacancy or not vacancies:
        return
    owners = log.streams(account_stream(account_of(name)) for name in vacancies)
    for history in (of_meter, *owners.values()):
        for recorded in history:
            if recorded.at in times and getattr(recorded.event, "contract", None) in vacancies:
                yield recorded.position, WHOLE


def _details(request: ContractRequest, history: History) -> _Held:
    for recorded in history if request.details != PersonalDetails() else ():
        if isinstance(recorded.event, CustomerDetailsChanged):
            yield recorded.position, WHOLE


def _times(history: History, held: dict[int, Part]) -> set[datetime]:
    """When the events that are held whole were recorded, which tells their transactions."""
    return {recorded.at for recorded in history if held.get(recorded.position) == WHOLE}
