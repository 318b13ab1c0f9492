"""The HTTP application: /graphql, closed without a bearer token, /sign-in and the probes."""

from functools import partial

from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.middleware.cors import CORSMiddleware
from starlette.routing import Route, WebSocketRoute

from contador.adapters.process.wakeups import PollingWakeups
from contador.application.core.services import Services
from contador.graphql.server.caller import Caller
from contador.graphql.server.console import console_routes
from contador.graphql.server.endpoint import Endpoint
from contador.graphql.server.languages import in_the_readers_language
from contador.graphql.server.probes import Probes
from contador.graphql.server.settings import ServerSettings
from contador.graphql.server.sign_in import SignIn


def create_app(services: Services, settings: ServerSettings | None = None) -> Starlette:
    settings = settings or ServerSettings()
    caller_with = partial(
        Caller, services, settings, settings.wakeups or PollingWakeups(services.log)
    )
    endpoint = Endpoint(settings, caller_with)
    probes = Probes(services, caller_with, settings.siblings)
    cors = Middleware(
        CORSMiddleware,
        allow_origins=settings.cors_origins,
        allow_methods=["GET", "POST"],
        allow_headers=["Authorization", "Contador-Client"],
        expose_headers=["Retry-After"],
    )
    app = Starlette(
        routes=[
            *console_routes(),
            *probes.routes,
            Route("/sign-in", SignIn(caller_with).respond, methods=["POST"]),
            Route("/graphql", endpoint, methods=["GET", "POST"]),
            WebSocketRoute("/graphql", endpoint),
        ],
        middleware=[
            Middleware(probes.observing),
            *([cors] if settings.cors_origins else []),
            Middleware(in_the_readers_language),
        ],
    )
    app.state.probes = probes
    return app
