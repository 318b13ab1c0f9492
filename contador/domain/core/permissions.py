"""Who is asking, and what each role may do. Whatever is not granted here is denied."""

from dataclasses import dataclass
from datetime import datetime
from enum import Enum, StrEnum, auto

from contador.domain.core.errors import ContadorError, Forbidden


class Unauthenticated(ContadorError):
    code = "UNAUTHENTICATED"


class Throttled(ContadorError):
    code = "RATE_LIMITED"

    def __init__(self, message: str, seconds: int) -> None:
        super().__init__(f"{message} Try again in {seconds} s.")
        self.seconds = seconds


class Role(StrEnum):
    ADMIN = auto()
    OPERATOR = auto()
    CREW = auto()
    AUDITOR = auto()
    CUSTOMER = auto()
    DEVICE = auto()


class Permission(Enum):
    READ_ACCOUNTS = "read accounts"
    READ_METERS = "read meters"
    READ_TARIFFS = "read tariffs"
    READ_LOG = "read the log"
    RECORD_READINGS = "record readings"
    CORRECT_READINGS = "correct readings"
    MANAGE_CONTRACTS = "manage contracts"
    REVISE_TARIFFS = "revise tariffs"
    ISSUE_BILLS = "issue bills"
    KEEP_BOOKS = "post to the ledger"
    READ_BOOKS = "read the whole ledger"
    READ_OPERATIONS = "read the network, alarms, reviews and studies"
    OPERATE = "manage meters, the network, alarms and studies"
    DO_FIELD_WORK = "do work orders"
    FOLLOW_READINGS = "follow readings as they arrive"
    READ_ACCESS = "read users, tokens and webhooks"
    ADMINISTER = "administer Contador"


_READS = {each for each in Permission if each.name.startswith(("READ_", "FOLLOW_"))}
_GRANTS: dict[Role, set[Permission]] = {
    Role.ADMIN: set(Permission),
    Role.OPERATOR: set(Permission) - {Permission.ADMINISTER, Permission.READ_ACCESS},
    Role.CREW: {
        Permission.READ_METERS,
        Permission.FOLLOW_READINGS,
        Permission.RECORD_READINGS,
        Permission.DO_FIELD_WORK,
    },
    Role.AUDITOR: _READS,
    Role.CUSTOMER: {Permission.READ_ACCOUNTS, Permission.READ_TARIFFS, Permission.FOLLOW_READINGS},
    Role.DEVICE: {Permission.RECORD_READINGS},
}


@dataclass(frozen=True, slots=True)
class Principal:
    """A customer is confined to `accounts`, and a device to `meters`."""

    actor: str
    role: Role
    accounts: frozenset[str] = frozenset()
    meters: frozenset[str] = frozenset()
    expires_at: datetime | None = None

    def may(self, permission: Permission) -> bool:
        return permission in _GRANTS[self.role]

    def require(self, permission: Permission) -> None:
        if not self.may(permission):
            raise Forbidden(f"The role {self.role} may not {permission.value}.")

    @property
    def visible_accounts(self) -> frozenset[str] | None:
        """None means all of them."""
        return self.accounts if self.role is Role.CUSTOMER else None

    def sees(self, account: str) -> bool:
        return self.visible_accounts is None or account in self.accounts

    def require_meter(self, meter: str) -> None:
        if self.role is Role.DEVICE and meter not in self.meters:
            raise Forbidden(f"This token is not for meter {meter}.", field="meter")
