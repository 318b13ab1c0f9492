"""Whoever is at the other end of a request or a WebSocket."""

from typing import Any

from contador.adapters.database.tokens import token_hash
from contador.adapters.database.users import SESSION_PREFIX
from contador.adapters.process.wakeups import Wakeups
from contador.application.core.services import Services
from contador.domain.core.messages import message
from contador.domain.core.permissions import Principal, Throttled, Unauthenticated
from contador.graphql.server.settings import ServerSettings


def bearer(authorization: object) -> str:
    scheme, _, token = str(authorization).partition(" ")
    return token.strip() if scheme.lower() == "bearer" else ""


class Caller:
    # It is set once the token has been accepted.
    principal: Principal

    def __init__(
        self, services: Services, settings: ServerSettings, wakeups: Wakeups, token: str
    ) -> None:
        self.services, self.settings, self.wakeups, self.token = services, settings, wakeups, token
        # Strawberry puts a WebSocket's first message here.
        self.connection_params: dict[str, Any] = {}

    def admit(self) -> None:
        """Check the token, and count a request against it."""
        self.authenticate()
        most = self.settings.requests_per_minute
        if wait := self.settings.rate_limiter.spend(f"token:{token_hash(self.token).hex()}", most):
            raise Throttled(message("server.too_many_requests", most=most), wait)

    def authenticate(self) -> None:
        token, issuer = self.token, self.settings.issuer
        if token.startswith(SESSION_PREFIX):
            principal = self.services.users.holder(token)
        elif issuer and "." in token:
            principal = issuer.holder(token)
        else:
            principal = self.services.tokens.holder(token) if token else None
        if principal is None:
            raise Unauthenticated("server.no_valid_token")
        self.principal = principal
