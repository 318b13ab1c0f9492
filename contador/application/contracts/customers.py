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

_NONE = PersonalDetails()


class Customers:
    """Gathers what one command says of its customers."""

    def __init__(self, uow: UnitOfWork, vault: Vault) -> None:
        self._uow, self._vault = uow, vault
        self._given: dict[str, PersonalDetails] = {}

    def note(self, customer: str, details: PersonalDetails) -> None:
        self._given[customer] = self._given.get(customer, _NONE).updated(details)

    def events(self) -> list[CustomerEvent]:
        """Call this last: it makes keys, which a command that is then refused would leave."""
        histories = self._uow.streams(map(customer_stream, self._given))
        latest = {
            each.event.customer: each.event.sealed_details
            for history in histories.values()
            for each in history
            if isinstance(each.event, CustomerEvent)
        }
        stored = self._vault.open({name: sealed for name, sealed in latest.items() if sealed})
        wanted = [
            (customer, details)
            for customer, given in self._given.items()
            if (details := stored.get(customer, _NONE).updated(given))
            != stored.get(customer, _NONE)
            or customer not in latest
        ]
        return [
            (CustomerDetailsChanged if customer in latest else CustomerRegistered)(
                customer=customer, sealed_details=sealed
            )
            for (customer, _), sealed in zip(wanted, self._vault.seal_each(wanted), strict=True)
        ]


def personal_details(snapshot: ReadView, customers: Sequence[str]) -> dict[str, PersonalDetails]:
    return snapshot.services.vault.open(snapshot.ask(sealed_details, customers))


def erase_customer(services: Services, meta: CommandMeta, customer: str) -> CommandResult[bool]:
    """Destroy a customer's key for good. The result is false if that had been done already."""
    customer = identifier(customer, field="customer")

    def decide(uow: UnitOfWork) -> bool:
        last = uow.last(customer_stream(customer))
        if last is None:
            raise NotFound(f'There is no customer "{customer}".', field="customer")
        if not meta.reason:
            raise ReasonRequired("Erasing cannot be undone. Give a reason.", field="reason")
        # The key goes first, so that the log never says "erased" of details that can be read.
        services.vault.destroy_key(customer)
        if isinstance(last.event, CustomerErased):
            return False
        uow.add(CustomerErased(customer=customer))
        return True

    return execute(services, meta, decide, returns=bool, content=lambda: ("erase", customer))
