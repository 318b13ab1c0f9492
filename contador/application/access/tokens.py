"""Creates tokens, each confined to what its role calls for."""

from collections.abc import Sequence
from datetime import timedelta

from contador.adapters.database.tokens import NewToken
from contador.application.contracts.accounts import load_accounts
from contador.application.core.services import Services
from contador.domain.core.errors import Invalid, NotFound
from contador.domain.core.names import identifier
from contador.domain.core.permissions import Role

DEFAULT_DAYS, MOST_DAYS = 90, 3660


def lifetime_of(days: int) -> timedelta:
    if not 1 <= days <= MOST_DAYS:
        raise Invalid("access.bad_token_days", most=MOST_DAYS, field="days")
    return timedelta(days)


def create_token(
    services: Services,
    role: Role,
    lifetime: timedelta,
    *,
    accounts: Sequence[str] = (),
    meters: Sequence[str] = (),
    label: str | None = None,
) -> NewToken:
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
        raise Invalid("access.role_takes_no_account", role=role, field="accounts")
    if meters and role is not Role.DEVICE:
        raise Invalid("access.role_takes_no_meter", role=role, field="meters")
    if role is Role.CUSTOMER and not accounts:
        raise Invalid("access.customer_needs_account", field="accounts")
    ids = [identifier(account, field="account") for account in accounts]
    named = load_accounts(services.log.view(), ids)
    meters = [identifier(meter, field="meter") for meter in meters]
    for account in named:
        if not account.exists:
            raise NotFound("core.no_account", account=account.id, field="accounts")
        if role is Role.DEVICE:
            contracts = account.contracts.values()
            meters += [contract.meter for contract in contracts if contract.until is None]
    return [account.id for account in named if role is Role.CUSTOMER], meters
