"""Who is asking, and what each role may do. Whatever is not granted here is denied."""

from dataclasses import dataclass
from datetime import datetime
from enum import Enum, StrEnum, auto

from contador.domain.core.errors import ContadorError, Forbidden
from contador.domain.core.messages import Message, message


class Unauthenticated(ContadorError):
    code = "UNAUTHENTICATED"


class Throttled(ContadorError):
    """Too many requests: `cause` says of what, and `seconds` how long to wait."""

    code = "RATE_LIMITED"

    def __init__(self, cause: Message, seconds: int) -> None:
        super().__init__("core.throttled", cause=cause, seconds=seconds)
        self.seconds = seconds


class Role(StrEnum):
    ADMIN = auto()
    OPERATOR = auto()
    CREW = auto()
    AUDITOR = auto()
    CUSTOMER = auto()
    DEVICE = auto()


class Permission(Enum):
    """The catalogue says what each allows, as `core.permission.read_accounts`."""

    READ_ACCOUNTS = auto()
    READ_METERS = auto()
    READ_TARIFFS = auto()
    READ_LOG = auto()
    RECORD_READINGS = auto()
    CORRECT_READINGS = auto()
    MANAGE_CONTRACTS = auto()
    REVISE_TARIFFS = auto()
    ISSUE_BILLS = auto()
    KEEP_BOOKS = auto()
    READ_BOOKS = auto()
    READ_OPERATIONS = auto()
    OPERATE = auto()
    DO_FIELD_WORK = auto()
    FOLLOW_READINGS = auto()
    READ_ACCESS = auto()
    ADMINISTER = auto()


_READS = {granted for granted in Permission if granted.name.startswith(("READ_", "FOLLOW_"))}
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
    """Whoever is asking. A customer is confined to `accounts`, and a device to `meters`."""

    actor: str
    role: Role
    accounts: frozenset[str] = frozenset()
    meters: frozenset[str] = frozenset()
    expires_at: datetime | None = None

    def may(self, permission: Permission) -> bool:
        return permission in _GRANTS[self.role]

    def require(self, permission: Permission) -> None:
        if not self.may(permission):
            action = message(f"core.permission.{permission.name.lower()}")
            raise Forbidden("core.role_may_not", role=self.role, action=action)

    @property
    def visible_accounts(self) -> frozenset[str] | None:
        """None means all of them."""
        return self.accounts if self.role is Role.CUSTOMER else None

    def sees(self, account: str) -> bool:
        return self.visible_accounts is None or account in self.accounts

    def require_meter(self, meter: str) -> None:
        if self.role is Role.DEVICE and meter not in self.meters:
            raise Forbidden("core.token_not_for_meter", meter=meter, field="meter")
