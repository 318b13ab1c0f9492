"""What an operator may choose about the server."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from contador.adapters.http.oidc import OidcIssuer
from contador.adapters.process.rate_limits import LocalRateLimiter, RateLimiter
from contador.adapters.process.sharing import Siblings
from contador.adapters.process.wakeups import Wakeups

# More than one process can answer, so that only a runaway client meets it.
REQUESTS_PER_MINUTE = 12_000


@dataclass(frozen=True, slots=True, kw_only=True)
class ServerSettings:
    """Several processes may share a `rate_limiter` and `wakeups`. The defaults serve one."""

    cors_origins: Sequence[str] = ()
    graphiql: bool = False
    requests_per_minute: int = REQUESTS_PER_MINUTE
    issuer: OidcIssuer | None = None
    metrics_token: str | None = None
    rate_limiter: RateLimiter = field(default_factory=LocalRateLimiter)
    wakeups: Wakeups | None = None
    # The other workers of this server, if it has several.
    siblings: Siblings | None = None
