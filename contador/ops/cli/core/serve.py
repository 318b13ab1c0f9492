"""`contador serve`."""

import os
import re
import signal
import socket
import sys
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from typing import Any

import click
import uvicorn

from contador.adapters.http.oidc import OidcIssuer
from contador.adapters.wording import phrase
from contador.application.access.webhook_delivery import dispatching
from contador.application.core.services import Services
from contador.domain.core.errors import Invalid
from contador.graphql.server.app import create_app
from contador.graphql.server.limits import LARGEST_BODY_BYTES
from contador.graphql.server.settings import REQUESTS_PER_MINUTE, ServerSettings
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.options import F
from contador.ops.cli.output import print_json, say
from contador.ops.logs import log_level_option, start_logging

_GRACE_SECONDS = 20


def _setting(flag: str, **options: Any) -> Callable[[F], F]:
    variable = f"CONTADOR_{flag.removeprefix('--').replace('-', '_').upper()}"
    return click.option(flag, envvar=variable, show_envvar=True, show_default=True, **options)


@click.command()
@click.option(
    "--port",
    metavar="N",
    type=click.IntRange(0, 65535),
    default=8000,
    show_default=True,
    help="0 picks a free one.",
)
@click.option("--host", default="127.0.0.1", show_default=True, help="The address to listen on.")
@click.option("--graphiql", is_flag=True, help="For development: show GraphiQL at /graphql.")
@_setting(
    "--cors-origin", metavar="URL", multiple=True, help="Let its pages use the API. Repeatable."
)
@_setting(
    "--requests-per-minute",
    metavar="N",
    type=click.IntRange(1),
    default=REQUESTS_PER_MINUTE,
    help="For each token.",
)
@_setting("--oidc-issuer", metavar="URL", help="Accept this OpenID Connect issuer's tokens too.")
@_setting("--oidc-audience", metavar="TEXT", help="The audience that they must name.")
@_setting("--oidc-role-claim", metavar="NAME", default="roles", help="The claim with the role.")
@log_level_option
@pass_call()
def serve(
    call: Call,
    port: int,
    host: str,
    graphiql: bool,
    cors_origin: tuple[str, ...],
    requests_per_minute: int,
    oidc_issuer: str | None,
    oidc_audience: str | None,
    oidc_role_claim: str,
    log_level: str,
) -> None:
    """Serve the console and the GraphQL API, and send webhooks.

    /graphql needs a bearer token. /sign-in gives one for a password, and /health and /ready are
    open. /metrics takes the secret in CONTADOR_METRICS_TOKEN, or a token that may read the log.

    \b
    Example:
      TOKEN=$(contador token create --role operator)
      contador serve --port 8000 &
      curl 127.0.0.1:8000/graphql -H "Authorization: Bearer $TOKEN" \\
          --json '{"query": "{ accounts { edges { node { id } } } }"}'
    """
    issuer = None
    if oidc_issuer and oidc_audience:
        issuer = OidcIssuer(oidc_issuer, oidc_audience, oidc_role_claim)
    elif oidc_issuer or oidc_audience:
        raise Invalid("server.oidc_incomplete")
    settings = ServerSettings(
        cors_origins=[_origin(text) for text in cors_origin],
        graphiql=graphiql,
        requests_per_minute=requests_per_minute,
        issuer=issuer,
        metrics_token=os.environ.get("CONTADOR_METRICS_TOKEN"),
    )
    with (
        _listen(host, port) as listener,
        call.open(create=True) as services,
        _shared(services, settings) as settings,
        dispatching(services),
    ):
        start_logging(log_level)
        config = uvicorn.Config(
            create_app(services, settings),
            log_config=None,
            access_log=False,
            timeout_graceful_shutdown=_GRACE_SECONDS,
            server_header=False,
            ws_max_size=LARGEST_BODY_BYTES,
        )
        address = f"[{host}]" if ":" in host else host
        url = f"http://{address}:{listener.getsockname()[1]}/graphql"
        if call.as_json:
            print_json({"url": url})
        else:
            say(
                phrase(
                    "Serving {database} at {url}. Press Ctrl+C to stop.",
                    database=services.database.name,
                    url=url,
                )
            )
            say(phrase("The console is at {url}", url=url.removesuffix("graphql")))
        # A quick request needs the interpreter many times, and waits this long behind a slow one.
        sys.setswitchinterval(0.0005)
        # Uvicorn raises the signal again once it has stopped. This lets jobs be closed first.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])


@contextmanager
def _shared(services: Services, settings: ServerSettings) -> Iterator[ServerSettings]:
    if services.redis is None:
        yield settings
        return
    from contador.adapters.redis.api import SharedRateLimiter, SharedWakeups

    with closing(SharedWakeups(services.redis)) as wakeups:
        yield replace(settings, rate_limiter=SharedRateLimiter(services.redis), wakeups=wakeups)


def _origin(text: str) -> str:
    """As a browser writes it, since no other spelling would ever match."""
    origin = text.rstrip("/").lower()
    if not re.fullmatch(r"\*|[a-z][a-z0-9+.-]*://[^/?#*@\s]+", origin):
        raise Invalid("server.bad_origin", text=text)
    return origin


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise Invalid("server.cannot_listen", host=host, port=port, cause=error) from None
    # Connections inherit it. Without it, an answer's body waits 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
