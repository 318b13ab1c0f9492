"""People who sign in with a password. There is no user until someone adds one."""

import secrets
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from datetime import timedelta
from functools import cache

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError

from contador.adapters.database.users import User
from contador.application.access.tokens import confinement
from contador.application.core.services import Services
from contador.domain.core.errors import Invalid, NotFound, blaming
from contador.domain.core.names import identifier
from contador.domain.core.permissions import Role, Unauthenticated

SESSION = timedelta(hours=12)
SHORTEST_PASSWORD, LONGEST_PASSWORD = 12, 1000
_hasher = PasswordHasher()


def add_user(
    services: Services, name: str, password: str, role: Role, accounts: Sequence[str] = ()
) -> User:
    user = User(user_name(name), role, _accounts(services, role, accounts), _hashed(password))
    services.users.add(user)
    return user


def change_user(
    services: Services,
    name: str,
    *,
    password: str | None = None,
    role: Role | None = None,
    accounts: Sequence[str] | None = None,
) -> User:
    """Change what is given, and end the user's sessions."""
    user = services.users.find(user_name(name))
    if user is None:
        raise NotFound("access.no_user", name=name, field="name")
    changes: dict[str, object] = {} if password is None else {"password_hash": _hashed(password)}
    if role or accounts is not None:
        role = role or user.role
        if accounts is None:
            accounts = user.accounts if role is Role.CUSTOMER else []
        user = user._replace(role=role, accounts=_accounts(services, role, accounts))
        changes |= {"role": user.role, "accounts": user.accounts}
    services.users.change(user.name, **changes)
    return user


def change_password(services: Services, name: str, current: str, new: str) -> None:
    """A user's change to their own password, for which they must know the present one."""
    with blaming(field="current_password"):
        verified_user(services, name, current)
    change_user(services, name, password=new)


def remove_user(services: Services, name: str) -> str:
    """The result is the name as it was stored."""
    services.users.remove(name := user_name(name))
    return name


def sign_in(services: Services, name: str, password: str) -> str:
    """The token of a new session."""
    return services.users.open_session(verified_user(services, name, password), SESSION)


def verified_user(services: Services, name: str, password: str) -> User:
    """An unknown name takes as long as a wrong password, and is throttled and answered alike."""
    name = user_name(name)
    services.users.count_attempt(name)
    user = services.users.find(name)
    with suppress(VerificationError):
        if _hasher.verify(user.password_hash if user else _decoy(), _encoded(password)) and user:
            return user
    raise Unauthenticated("access.wrong_password")


def user_name(name: str) -> str:
    return identifier(name, field="name").lower()


def _accounts(services: Services, role: Role, accounts: Sequence[str]) -> list[str]:
    if role is Role.DEVICE:
        raise Invalid("access.device_has_no_password", field="role")
    checked, _ = confinement(services, role, accounts)
    return checked


def _hashed(password: str) -> str:
    if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD:
        raise Invalid(
            "access.bad_password_length",
            least=SHORTEST_PASSWORD,
            most=LONGEST_PASSWORD,
            field="password",
        )
    return _hasher.hash(_encoded(password))


def _encoded(password: str) -> bytes:
    # Keyboards differ in how they compose an accented letter.
    return unicodedata.normalize("NFKC", password).encode(errors="surrogatepass")


@cache
def _decoy() -> str:
    return _hasher.hash(secrets.token_bytes())
