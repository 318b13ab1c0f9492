"""Opens, changes and ends contracts, with the customers, accounts and meters that they need."""

from collections.abc import Iterable, Sequence
from datetime import date

from msgspec import Struct, structs

from contador.adapters.database.vault import Vault
from contador.adapters.log.meters import linked_meters
from contador.adapters.log.store import UnitOfWork
from contador.application.contracts.customers import CustomerBatch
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
    """Make the log agree with each request, or change nothing.

    A request for an account's meter that is already under contract is a change from its day on.
    """
    requests = [_with_clean_names(request, row) for row, request in enumerate(requests)]

    def decide(uow: UnitOfWork) -> ContractsRecorded:
        batch = ContractBatch(uow, services.vault)
        batch.load(
            accounts=[request.account for request in requests],
            meters=[request.meter for request in requests],
        )
        seen: dict[tuple[str, str, date], ContractRequest] = {}
        for row in sorted(range(len(requests)), key=lambda row: requests[row].start):
            request = requests[row]
            with blaming(row=row):
                key = (request.account, request.meter, request.start)
                if seen.setdefault(key, request) != request:
                    raise Invalid("contracts.contradicts_earlier_row")
                batch.record(request, only_open=only_open)
        return batch.finish()

    def content() -> object:
        # A plain hash of a name could be guessed at after its key is destroyed.
        sealed = services.vault.seal_each(
            [(request.customer or request.account, request.details) for request in requests]
        )
        anonymous = [structs.replace(request, details=PersonalDetails()) for request in requests]
        return "contracts", only_open, anonymous, sealed

    return execute(services, meta, decide, returns=ContractsRecorded, content=content)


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
    """Change a contract from a day on, as part of another command."""
    batch = ContractBatch(uow, services.vault)
    changed = batch.change_terms(batch.find(contract), check_day(day, field="from"), agreement)
    batch.assign_meter(changed)
    return batch.finish()


def end_contract(
    services: Services, meta: CommandMeta, contract: str, until: date
) -> CommandResult[ContractsRecorded]:
    def decide(uow: UnitOfWork) -> ContractsRecorded:
        batch = ContractBatch(uow, services.vault)
        batch.assign_meter(batch.end(batch.find(contract), until))
        return batch.finish()

    return execute(
        services,
        meta,
        decide,
        returns=ContractsRecorded,
        content=lambda: ("end contract", contract, until),
    )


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

    def __init__(self, uow: UnitOfWork, vault: Vault) -> None:
        self._uow, self._customers, self._tariffs = uow, CustomerBatch(uow, vault), Tariffs(uow)
        self._accounts: dict[str, Account] = {}
        self._meters: dict[str, Meter] = {}
        self._tariff_codes: set[str] = set()
        self._events: list[Event] = []
        self._result = ContractsRecorded([])

    def load(self, *, accounts: Iterable[str] = (), meters: Iterable[str] = ()) -> None:
        accounts, meters = set(accounts), set(meters)
        histories = self._uow.streams([*map(account_stream, accounts), *map(meter_stream, meters)])
        for account in accounts:
            self._accounts[account] = Account.of(account, histories[account_stream(account)])
        for meter in meters:
            self._meters[meter] = Meter.of(meter, histories[meter_stream(meter)])

    def find(self, contract_id: str) -> Contract:
        account = account_of(identifier(contract_id, field="contract"))
        self.load(accounts=[account])
        contract = self._accounts[account].contracts.get(contract_id)
        if contract is None:
            raise NotFound("contracts.no_contract", contract=contract_id, field="contract")
        self.load(meters=[contract.meter])
        self._result.contracts.append(contract.id)
        return contract

    def record(self, request: ContractRequest, *, only_open: bool) -> None:
        """Open the contract that a request states, or change and end the one that it meets."""
        account = self._accounts[request.account]
        agreement = Agreement(request.tariff, request.terms, request.prices)
        contract = account.contract_on(request.meter, request.start)
        if contract is None:
            contract = account.first_contract_within(request.meter, request.start, request.until)
        if account.exists and request.customer not in (None, account.customer):
            raise Conflict(
                "contracts.other_customer",
                account=account.id,
                customer=account.customer,
                field="customer",
            )
        if contract is None:
            contract = self._open(account, request, agreement)
        elif only_open:
            raise Conflict(
                "contracts.already_open", meter=contract.meter, contract=contract.id, field="meter"
            )
        elif contract.timezone != request.timezone:
            raise Conflict(
                "contracts.timezone_fixed",
                contract=contract.id,
                timezone=contract.timezone,
                field="timezone",
            )
        else:
            contract = self.change_terms(contract, request.start, agreement)
        if request.until:
            if request.until <= request.start:
                raise Invalid("contracts.until_not_after_from", start=request.start, field="until")
            contract = self.end(contract, request.until)
        self.assign_meter(contract)
        self._customers.add(account.customer, request.details)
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

    def assign_meter(self, contract: Contract) -> None:
        meter = self._meters[contract.meter]
        for fact in meter.assign(contract):
            meter.apply(fact)
            self._events.append(fact)

    def finish(self) -> ContractsRecorded:
        exchanged = [meter.id for meter in self._meters.values() if meter.neighbours]
        linked = linked_meters(self._uow, exchanged) | self._meters
        for meter in exchanged:
            check_served_once(linked, meter)
        if self._events:
            self._tariffs.publish(self._uow, self._tariff_codes)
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
            raise Invalid("contracts.timezone_term_differs", timezone=timezone, field="timezone")
        terms = definition.accept(agreement.terms | {TIMEZONE: timezone})
        del terms[TIMEZONE]
        definition.check_price_names(agreement.prices)
        prices = {name: number(value) for name, value in sorted(agreement.prices.items())}
        self._tariff_codes.add(tariff.code)
        return Agreement(tariff.code, terms, prices), definition.currency

    def _apply(self, contract: str, events: Iterable[AccountEvent]) -> Contract:
        account = self._accounts[account_of(contract)]
        for fact in events:
            account.apply(fact)
            self._events.append(fact)
        return account.contracts[contract]
