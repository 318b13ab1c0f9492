"""The business whose name heads bills and statements."""

from msgspec import Struct

from contador.domain.core.events import Bearing, Event, event

ISSUER = "policy/issuer"


class Issuer(Struct, frozen=True, kw_only=True, omit_defaults=True):
    name: str | None = None
    address: str | None = None
    tax_id: str | None = None
    contact: str | None = None
    how_to_pay: str | None = None


@event("issuer.set")
class IssuerSet(Event, frozen=True):
    """It replaces all that was set before."""

    bears_on = Bearing.NO_BILL

    issuer: Issuer

    @property
    def stream(self) -> str:
        return ISSUER
