"""Opens, changes and ends contracts, with the customers, accounts and meters that they need."""

from collections.abc import Collection, Sequence
from datetime import date
from decimal import Decimal
from operator import attrgetter
from typing import Any

from msgspec import Struct, structs

from contador.adapters.log.store import UnitOfWork
from contador.application.contracts.agreements import CYCLE_TERMS
from contador.application.contracts.batch import ContractBatch
from contador.application.contracts.restating import restate_contracts
from contador.application.contracts.results import ContractsRecorded
from contador.application.contracts.rows import RowRecorder
from contador.application.contracts.terms import by_name
from contador.application.core.commands import CommandResult, execute
from contador.application.core.services import Services
from contador.domain.contracts.accounts import Agreement, Contract, ContractRequest, ContractRow
from contador.domain.contracts.customers import PersonalDetails
from contador.domain.core.errors import Invalid, blaming
from contador.domain.core.events import CommandMeta
from contador.domain.core.messages import message, suggest
from contador.domain.core.names import identifier
from contador.domain.core.periods import check_day, zone


class Restatement(Struct, frozen=True, kw_only=True):
    """New terms for a contract. What is not given is carried over, unless `drop` names it.

    `terms`, if given, replace all the old ones but the cycle's. Empty `prices` drop all.
    """

    tariff: str
    terms: dict[str, Any] | None = None
    prices: dict[str, Decimal] | None = None
    drop: list[str] = []

    @property
    def stated(self) -> Agreement:
        return Agreement(self.tariff, self.terms or {}, self.prices or {})

    def dropping(self, before: Agreement) -> set[str]:
        droppable = [name for name in by_name(before) if name not in by_name(self.stated)]
        for name in self.drop:
            if name not in droppable:
                hint = suggest(name, droppable)
                raise Invalid("contracts.cannot_drop", name=name, hint=hint, field="drop")
        names = set(self.drop)
        if self.terms is not None:
            names |= before.terms.keys() - CYCLE_TERMS
        if self.prices == {}:
            names |= before.prices.keys()
        return names


def record_contracts(
    services: Services,
    meta: CommandMeta,
    requests: Sequence[ContractRequest],
    *,
    only_open: bool = False,
) -> CommandResult[ContractsRecorded]:
    """Make the log agree with each request, or change nothing.

    A request for an account's meter that is already under contract is a change from its day on.
    """
    return record_rows(services, meta, list(map(ContractRow, requests)), only_open=only_open)


def record_rows(
    services: Services, meta: CommandMeta, rows: Sequence[ContractRow], *, only_open: bool = False
) -> CommandResult[ContractsRecorded]:
    """The same for the rows of a file, in which an empty cell says something too."""
    rows = [
        ContractRow(_with_clean_names(row.request, index), row.blank)
        for index, row in enumerate(rows)
    ]

    def decide(uow: UnitOfWork) -> ContractsRecorded:
        done = RowRecorder(ContractBatch(uow, services.vault), rows, only_open).record()
        if done.opened < len(rows):
            requests = sorted((row.request for row in rows), key=attrgetter("start"))
            stated = list(zip(requests, done.contracts, strict=True))
            restate_contracts(uow, stated, changed=uow.has_events)
        return done

    def content() -> object:
        requests = [row.request for row in rows]
        # A plain hash of a name could be guessed at after its key is destroyed.
        sealed = services.vault.seal_each(
            [(request.customer or request.account, request.details) for request in requests]
        )
        anonymous = [structs.replace(request, details=PersonalDetails()) for request in requests]
        return "contracts", only_open, anonymous, sealed

    return execute(services, meta, decide, returns=ContractsRecorded, content=content)


def change_contract(
    services: Services, meta: CommandMeta, name: str, day: date, change: Restatement
) -> CommandResult[ContractsRecorded]:
    def decide(uow: UnitOfWork) -> ContractsRecorded:
        batch = ContractBatch(uow, services.vault)
        contract = batch.find(name)
        dropping = change.dropping(contract.nearest_agreement(day))
        return _change(batch, contract, day, change.stated, dropping)

    return execute(
        services,
        meta,
        decide,
        returns=ContractsRecorded,
        content=lambda: ("change contract", name, day, change.stated, *change.drop),
    )


def change_in(
    uow: UnitOfWork, services: Services, name: str, day: date, agreement: Agreement
) -> ContractsRecorded:
    """Replace all of a contract's terms from a day on, as part of another command."""
    batch = ContractBatch(uow, services.vault)
    contract = batch.find(name)
    return _change(batch, contract, day, agreement, by_name(contract.nearest_agreement(day)))


def end_contract(
    services: Services, meta: CommandMeta, name: str, until: date
) -> CommandResult[ContractsRecorded]:
    def decide(uow: UnitOfWork) -> ContractsRecorded:
        batch = ContractBatch(uow, services.vault)
        contract = batch.find(name)
        ended = batch.end(contract, until) is not contract
        if not ended:
            batch.notices.append(
                message("contracts.already_ends", contract=contract.id, until=until)
            )
        return ContractsRecorded([contract.id], ended=int(ended)).explained_by(batch.finish())

    return execute(
        services,
        meta,
        decide,
        returns=ContractsRecorded,
        content=lambda: ("end contract", name, until),
    )


def _change(
    batch: ContractBatch,
    contract: Contract,
    day: date,
    stated: Agreement,
    dropping: Collection[str],
) -> ContractsRecorded:
    changed = batch.change(contract, check_day(day, field="from"), stated, dropping) is not contract
    if not changed:
        batch.notices.append(message("contracts.already_has_terms", contract=contract.id, day=day))
    return ContractsRecorded([contract.id], changed=int(changed)).explained_by(batch.finish())


def _with_clean_names(request: ContractRequest, row: int) -> ContractRequest:
    with blaming(row=row):
        check_day(request.start, field="from")
        return structs.replace(
            request,
            account=identifier(request.account, field="account"),
            meter=identifier(request.meter, field="meter"),
            customer=request.customer and identifier(request.customer, field="customer"),
            timezone=zone(request.timezone).key,
            details=PersonalDetails().updated(request.details),
        )
