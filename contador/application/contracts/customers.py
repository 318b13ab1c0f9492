"""Registers customers and keeps their personal details, which are sealed before they are stored."""

from collections.abc import Sequence

from contador.adapters.database.vault import Vault
from contador.adapters.log.store import UnitOfWork
from contador.application.core.commands import CommandResult, execute
from contador.application.core.services import ReadView, Services
from contador.domain.contracts.customers import (
    CustomerDetailsChanged,
    CustomerErased,
    CustomerEvent,
    CustomerRegistered,
    PersonalDetails,
    customer_stream,
)
from contador.domain.core.errors import NotFound, ReasonRequired
from contador.domain.core.events import CommandMeta
from contador.domain.core.names import identifier
from contador.projections.contracts.accounts import sealed_details

_NO_DETAILS = PersonalDetails()


class CustomerBatch:
    """The personal details that one command gives, gathered by customer."""

    def __init__(self, uow: UnitOfWork, vault: Vault) -> None:
        self._uow, self._vault = uow, vault
        self._given: dict[str, PersonalDetails] = {}

    def add(self, customer: str, details: PersonalDetails) -> None:
        self._given[customer] = self._given.get(customer, _NO_DETAILS).updated(details)

    def would_change(self, customer: str, details: PersonalDetails) -> bool:
        if details == _NO_DETAILS:
            return False
        history = self._uow.stream(customer_stream(customer))
        last = history[-1].event if history else None
        sealed = last.sealed_details if isinstance(last, CustomerEvent) else None
        stored = self._vault.open({customer: sealed} if sealed else {}).get(customer, _NO_DETAILS)
        return stored.updated(details) != stored

    def events(self) -> list[CustomerEvent]:
        """Call this last: it makes keys, which a command that is then refused would leave."""
        histories = self._uow.streams(map(customer_stream, self._given))
        sealed_now = {
            recorded.event.customer: recorded.event.sealed_details
            for history in histories.values()
            for recorded in history
            if isinstance(recorded.event, CustomerEvent)
        }
        stored = self._vault.open({name: sealed for name, sealed in sealed_now.items() if sealed})
        to_store = []
        for customer, given in self._given.items():
            before = stored.get(customer, _NO_DETAILS)
            after = before.updated(given)
            if after != before or customer not in sealed_now:
                to_store.append((customer, after))
        events: list[CustomerEvent] = []
        for (customer, _), sealed in zip(to_store, self._vault.seal_each(to_store), strict=True):
            kind = CustomerDetailsChanged if customer in sealed_now else CustomerRegistered
            events.append(kind(customer=customer, sealed_details=sealed))
        return events


def personal_details(view: ReadView, customers: Sequence[str]) -> dict[str, PersonalDetails]:
    return view.services.vault.open(view.ask(sealed_details, customers))


def erase_customer(services: Services, meta: CommandMeta, customer: str) -> CommandResult[bool]:
    """Destroy a customer's key for good. The result is false if that had been done already."""
    customer = identifier(customer, field="customer")

    def decide(uow: UnitOfWork) -> bool:
        last = uow.last(customer_stream(customer))
        if last is None:
            raise NotFound("contracts.no_customer", customer=customer, field="customer")
        if not meta.reason:
            raise ReasonRequired("contracts.erasure_needs_reason", field="reason")
        # The key goes first, so that the log never says "erased" of details that can be read.
        services.vault.destroy_key(customer)
        if isinstance(last.event, CustomerErased):
            return False
        uow.add(CustomerErased(customer=customer))
        return True

    return execute(services, meta, decide, returns=bool, content=lambda: ("erase", customer))
