"""Customers. Their personal details reach the log only as ciphertext."""

from msgspec import Struct, structs

from contador.domain.core.events import Bearing, Event, event
from contador.domain.core.names import free_text


class PersonalDetails(Struct, frozen=True, kw_only=True, omit_defaults=True):
    name: str | None = None
    address: str | None = None
    identity_number: str | None = None
    email: str | None = None
    phone: str | None = None

    def updated(self, given: "PersonalDetails") -> "PersonalDetails":
        """These details, with whichever ones were given in their place."""
        texts = {name: free_text(text, field=name) for name, text in structs.asdict(given).items()}
        return structs.replace(self, **{name: text for name, text in texts.items() if text})


class CustomerEvent(Event, frozen=True):
    bears_on = Bearing.NO_BILL

    customer: str
    sealed_details: bytes | None

    @property
    def stream(self) -> str:
        return customer_stream(self.customer)


@event("customer.registered")
class CustomerRegistered(CustomerEvent, frozen=True):
    pass


@event("customer.details_changed")
class CustomerDetailsChanged(CustomerEvent, frozen=True):
    pass


@event("customer.erased")
class CustomerErased(CustomerEvent, frozen=True):
    """The customer's key was destroyed, so no earlier details can be read, as of any position."""

    sealed_details: None = None


def customer_stream(customer: str) -> str:
    return f"customer/{customer}"
