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
from contador.domain.core.errors import Invalid, NotFound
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
    """What is left out stays as it is. The user's sessions end."""
    user = services.users.find(user_name(name))
    if user is None:
        raise NotFound(f'There is no user "{name}".', field="name")
    changes: dict[str, object] = {} if password is None else {"password_hash": _hashed(password)}
    if role or accounts is not None:
        role = role or user.role
        if accounts is None:
            accounts = user.accounts if role is Role.CUSTOMER else []
        user = user._replace(role=role, accounts=_accounts(services, role, accounts))
        changes |= {"role": user.role, "accounts": user.accounts}
    services.users.change(user.name, **changes)
    return user


def sign_in(services: Services, name: str, password: str) -> str:
    """The token of a new session."""
    return services.users.open_session(verified(services, name, password), SESSION)


def verified(services: Services, name: str, password: str) -> User:
    """An unknown name takes as long as a wrong password, and is throttled and answered alike."""
    name = user_name(name)
    services.users.count_attempt(name)
    user = services.users.find(name)
    with suppress(VerificationError):
        if _hasher.verify(user.password_hash if user else _decoy(), _encoded(password)) and user:
            return user
    raise Unauthenticated("The name or the password is wrong.")


def user_name(name: str) -> str:
    return identifier(name, field="name").lower()


def _accounts(services: Services, role: Role, accounts: Sequence[str]) -> list[str]:
    if role is Role.DEVICE:
        raise Invalid("A device has a token, and no password.", field="role")
    return confinement(services, role, accounts)[0]


def _hashed(password: str) -> str:
    if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD:
        message = f"A password has from {SHORTEST_PASSWORD} to {LONGEST_PASSWORD} characters."
        raise Invalid(message, field="password")
    return _hasher.hash(_encoded(password))


def _encoded(password: str) -> bytes:
    # Keyboards differ in how they compose an accented letter.
    return unicodedata.normalize("NFKC", password).encode(errors="surrogatepass")


@cache
def _decoy() -> str:
    return _hasher.hash(secrets.token_bytes())
