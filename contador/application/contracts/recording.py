"""Opens, changes and ends contracts, with the customers, accounts and meters that they need."""

from collections.abc import Callable, Iterable, Sequence
from datetime import date

from msgspec import Struct, structs

from contador.adapters.log.meters import linked_meters
from contador.adapters.log.store import UnitOfWork
from contador.application.contracts.customers import Customers
from contador.application.core.commands import CommandResult, execute
from contador.application.core.services import Services
from contador.application.tariffs.catalogue import Tariffs
from contador.domain.contracts.accounts import (
    Account,
    AccountEvent,
    AccountOpened,
    Agreement,
    Contract,
    ContractOpened,
    ContractRequest,
    account_of,
    account_stream,
)
from contador.domain.contracts.customers import PersonalDetails
from contador.domain.core.errors import Conflict, Invalid, NotFound, blaming
from contador.domain.core.events import CommandMeta, Event
from contador.domain.core.money import number
from contador.domain.core.names import identifier
from contador.domain.core.periods import check_day, zone
from contador.domain.metering.meters import Meter, meter_stream
from contador.domain.metering.service_periods import check_served_once
from contador.tariffs_rules.terms import TIMEZONE


class ContractsRecorded(Struct):
    contracts: list[str]
    opened: int = 0
    changed: int = 0
    ended: int = 0


def record_contracts(
    services: Services,
    meta: CommandMeta,
    requests: Sequence[ContractRequest],
    *,
    only_open: bool = False,
) -> CommandResult[ContractsRecorded]:
    """Make the books agree with each request, or change nothing.

    A request for an account's meter that is already under contract is a change from its day on.
    """
    requests = [_with_clean_names(each, row) for row, each in enumerate(requests)]

    def work(desk: ContractBatch) -> None:
        desk.load([each.account for each in requests], [each.meter for each in requests])
        stated: dict[tuple[str, str, date], ContractRequest] = {}
        for row, request in sorted(enumerate(requests), key=lambda item: item[1].start):
            with blaming(row=row):
                key = (request.account, request.meter, request.start)
                if stated.setdefault(key, request) != request:
                    raise Invalid(
                        "An earlier row states this contract otherwise, for the same day."
                    )
                desk.state(request, only_open=only_open)

    def content() -> object:
        # A plain hash of a name could be guessed at after its key is destroyed.
        sealed = services.vault.seal_each(
            [(each.customer or each.account, each.details) for each in requests]
        )
        bare = [structs.replace(each, details=PersonalDetails()) for each in requests]
        return "contracts", only_open, bare, sealed

    return _at_desk(services, meta, work, content)


def change_contract(
    services: Services, meta: CommandMeta, contract: str, day: date, agreement: Agreement
) -> CommandResult[ContractsRecorded]:
    return execute(
        services,
        meta,
        lambda uow: change_in(uow, services, contract, day, agreement),
        returns=ContractsRecorded,
        content=lambda: ("change contract", contract, day, agreement),
    )


def change_in(
    uow: UnitOfWork, services: Services, contract: str, day: date, agreement: Agreement
) -> ContractsRecorded:
    """The same, as part of another command."""
    desk = ContractBatch(uow, Customers(uow, services.vault))
    desk.assign(desk.change_terms(desk.contract(contract), check_day(day, field="from"), agreement))
    return desk.finish()


def end_contract(
    services: Services, meta: CommandMeta, contract: str, until: date
) -> CommandResult[ContractsRecorded]:
    def work(desk: ContractBatch) -> None:
        desk.assign(desk.end(desk.contract(contract), until))

    return _at_desk(services, meta, work, lambda: ("end contract", contract, until))


def _at_desk(
    services: Services,
    meta: CommandMeta,
    work: Callable[["ContractBatch"], None],
    content: Callable[[], object],
) -> CommandResult[ContractsRecorded]:
    def decide(uow: UnitOfWork) -> ContractsRecorded:
        desk = ContractBatch(uow, Customers(uow, services.vault))
        work(desk)
        return desk.finish()

    return execute(services, meta, decide, returns=ContractsRecorded, content=content)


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


class ContractBatch:
    """The accounts and meters of one command, kept up with the events that it decides on."""

    def __init__(self, uow: UnitOfWork, customers: Customers) -> None:
        self._uow, self._customers, self._tariffs = uow, customers, Tariffs(uow)
        self._accounts: dict[str, Account] = {}
        self._meters: dict[str, Meter] = {}
        self._codes: set[str] = set()
        self._events: list[Event] = []
        self._result = ContractsRecorded([])

    def load(self, accounts: Iterable[str], meters: Iterable[str]) -> None:
        accounts, meters = set(accounts), set(meters)
        found = self._uow.streams([*map(account_stream, accounts), *map(meter_stream, meters)])
        self._accounts |= {each: Account.of(each, found[account_stream(each)]) for each in accounts}
        self._meters |= {each: Meter.of(each, found[meter_stream(each)]) for each in meters}

    def contract(self, contract_id: str) -> Contract:
        account = account_of(identifier(contract_id, field="contract"))
        self.load([account], [])
        contract = self._accounts[account].contracts.get(contract_id)
        if contract is None:
            raise NotFound(f'There is no contract "{contract_id}".', field="contract")
        self.load([], [contract.meter])
        self._result.contracts.append(contract.id)
        return contract

    def state(self, request: ContractRequest, *, only_open: bool) -> None:
        account = self._accounts[request.account]
        agreement = Agreement(request.tariff, request.terms, request.prices)
        contract = account.contract_on(request.meter, request.start)
        contract = contract or account.contract_reached(request.meter, request.start, request.until)
        if account.exists and request.customer not in (None, account.customer):
            message = f"Account {account.id} belongs to customer {account.customer}."
            raise Conflict(message, field="customer")
        if contract is None:
            contract = self._open(account, request, agreement)
        elif only_open:
            message = f"Meter {contract.meter} already serves contract {contract.id} on that day."
            raise Conflict(message, field="meter")
        elif contract.timezone != request.timezone:
            message = f"Contract {contract.id} is in {contract.timezone}, which cannot change."
            raise Conflict(message, field="timezone")
        else:
            contract = self.change_terms(contract, request.start, agreement)
        if request.until:
            if request.until <= request.start:
                raise Invalid(f"until must be after from ({request.start}).", field="until")
            contract = self.end(contract, request.until)
        self.assign(contract)
        self._customers.note(account.customer, request.details)
        self._result.contracts.append(contract.id)

    def change_terms(self, contract: Contract, day: date, agreement: Agreement) -> Contract:
        agreement, currency = self._accept(agreement, day, contract.timezone)
        self._accounts[contract.account].check_currency(currency, agreement.tariff)
        events = contract.change(day, agreement, reason=self._uow.meta.reason)
        self._result.changed += len(events)
        return self._apply(contract.id, events)

    def end(self, contract: Contract, until: date) -> Contract:
        events = contract.end(check_day(until, field="until"), reason=self._uow.meta.reason)
        self._result.ended += len(events)
        return self._apply(contract.id, events)

    def assign(self, contract: Contract) -> None:
        meter = self._meters[contract.meter]
        for fact in meter.assign(contract):
            meter.apply(fact)
            self._events.append(fact)

    def finish(self) -> ContractsRecorded:
        exchanged = [each.id for each in self._meters.values() if each.neighbours]
        linked = linked_meters(self._uow, exchanged) | self._meters
        for each in exchanged:
            check_served_once(linked, each)
        if self._events:
            self._tariffs.publish(self._uow, self._codes)
        self._uow.add(*self._customers.events(), *self._events)
        return self._result

    def _open(self, account: Account, request: ContractRequest, agreement: Agreement) -> Contract:
        agreement, currency = self._accept(agreement, request.start, request.timezone)
        events: list[AccountEvent] = []
        if account.exists:
            account.check_currency(currency, agreement.tariff)
        else:
            customer = request.customer or account.id
            events.append(AccountOpened(account=account.id, customer=customer, currency=currency))
        opened = ContractOpened(
            account=account.id,
            contract=account.next_contract_id(),
            meter=request.meter,
            timezone=request.timezone,
            effective=request.start,
            agreement=agreement,
        )
        self._result.opened += 1
        return self._apply(opened.contract, [*events, opened])

    def _accept(self, agreement: Agreement, day: date, timezone: str) -> tuple[Agreement, str]:
        """The agreement in its stored form, and the currency of its tariff."""
        tariff = self._tariffs.tariff(agreement.tariff)
        definition = tariff.definition_on(day)
        if agreement.terms.get(TIMEZONE, timezone) != timezone:
            raise Invalid(f"The term timezone differs from {timezone}.", field="timezone")
        terms = definition.accept(agreement.terms | {TIMEZONE: timezone})
        del terms[TIMEZONE]
        definition.check_price_names(agreement.prices)
        prices = {name: number(value) for name, value in sorted(agreement.prices.items())}
        self._codes.add(tariff.code)
        return Agreement(tariff.code, terms, prices), definition.currency

    def _apply(self, contract: str, events: Iterable[AccountEvent]) -> Contract:
        account = self._accounts[account_of(contract)]
        for fact in events:
            account.apply(fact)
            self._events.append(fact)
        return account.contracts[contract]
