"""Creates tokens, each confined to what its role calls for."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from contador.application.contracts.accounts import load_accounts
from contador.application.core.services import Services
from contador.domain.core.errors import Invalid, NotFound
from contador.domain.core.names import identifier
from contador.domain.core.permissions import Role

DEFAULT_DAYS, MOST_DAYS = 90, 3660


def create_token(
    services: Services,
    role: Role,
    lifetime: timedelta,
    *,
    accounts: Sequence[str] = (),
    meters: Sequence[str] = (),
    label: str | None = None,
) -> tuple[str, str, datetime]:
    """The token, its id and when it expires."""
    accounts, meters = confinement(services, role, accounts, meters)
    label = label and identifier(label, field="label")
    return services.tokens.create(
        role, lifetime=lifetime, accounts=accounts, meters=meters, label=label
    )


def confinement(
    services: Services, role: Role, accounts: Sequence[str], meters: Sequence[str] = ()
) -> tuple[list[str], list[str]]:
    """A role's accounts and meters, checked. A device given an account gets its present meters."""
    if accounts and role not in (Role.CUSTOMER, Role.DEVICE):
        raise Invalid(f"The role {role} cannot be confined to an account.", field="accounts")
    if meters and role is not Role.DEVICE:
        raise Invalid(f"The role {role} cannot be confined to a meter.", field="meters")
    if role is Role.CUSTOMER and not accounts:
        raise Invalid("A customer needs an account: give --account ID.", field="accounts")
    found = load_accounts(
        services.log.view(), [identifier(each, field="account") for each in accounts]
    )
    meters = [identifier(each, field="meter") for each in meters]
    for account in found:
        if not account.exists:
            raise NotFound(f'There is no account "{account.id}".', field="accounts")
        if role is Role.DEVICE:
            meters += [each.meter for each in account.contracts.values() if each.until is None]
    return [each.id for each in found if role is Role.CUSTOMER], meters
