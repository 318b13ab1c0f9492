"""/graphql, over HTTP and WebSocket. It is closed without a token, introspection included."""

import asyncio
import json
from collections.abc import Callable
from contextlib import suppress
from datetime import timedelta
from typing import Any, cast
from weakref import WeakValueDictionary

import msgspec
from cross_web import HTTPException
from graphql import GraphQLError
from starlette.datastructures import Headers
from starlette.requests import ClientDisconnect, HTTPConnection, Request
from starlette.responses import HTMLResponse, Response
from starlette.types import Message, Receive, Scope, Send
from strawberry.asgi import GraphQL
from strawberry.exceptions import ConnectionRejectionError
from strawberry.subscriptions import GRAPHQL_TRANSPORT_WS_PROTOCOL
from strawberry.types.unset import UNSET

from contador.domain.core.messages import message
from contador.domain.core.permissions import Unauthenticated
from contador.graphql.core.threads import blocking
from contador.graphql.server.caller import Caller, bearer
from contador.graphql.server.errors import as_response, refusal
from contador.graphql.server.gateway import Gateway
from contador.graphql.server.limits import LARGEST_BODY_BYTES
from contador.graphql.server.settings import ServerSettings

# More wait their turn, so that one token cannot take every thread.
_AT_ONCE_PER_TOKEN = 32
_SHORT_BODY_BYTES = 16 * 2**10


def bounded(request: Request, most: int) -> Request:
    """The same request, refused as soon as its body is known to pass a size."""
    too_large = refusal("BODY_TOO_LARGE", message("server.body_too_large", most=most))
    received = 0
    declared = request.headers.get("content-length", "")
    if declared.isdecimal() and int(declared) > most:
        raise too_large

    async def receive() -> Message:
        nonlocal received
        part = await request.receive()
        received += len(part.get("body", b""))
        if received > most:
            raise too_large
        return part

    return Request(request.scope, receive)


class Endpoint(GraphQL[Caller, None]):
    def __init__(self, settings: ServerSettings, caller_with: Callable[[str], Caller]) -> None:
        self._gateway, self._caller_with = Gateway(), caller_with
        self._turns = WeakValueDictionary[str, asyncio.Semaphore]()
        super().__init__(
            cast(Any, self._gateway),
            graphql_ide="graphiql" if settings.graphiql else None,
            subscription_protocols=[GRAPHQL_TRANSPORT_WS_PROTOCOL],
            connection_init_wait_timeout=timedelta(seconds=10),
            allowed_origins=settings.cors_origins,
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "websocket":
            return await super().__call__(scope, receive, send)
        request = Request(scope, await _from_any_loop(scope, receive))
        response: Response
        if self.graphql_ide and request.method == "GET" and "query" not in request.query_params:
            response = HTMLResponse(self.graphql_ide_html)  # The page holds no data.
        else:
            caller = await self.get_context(request, None)
            async with self._turns.setdefault(caller.token, asyncio.Semaphore(_AT_ONCE_PER_TOKEN)):
                response = await self._gateway.apart(lambda: self._respond(request, caller))
        response.headers["Cache-Control"] = "no-store"
        return await response(scope, receive, send)

    async def get_context(self, request: HTTPConnection, response: object) -> Caller:
        return self._caller_with(bearer(request.headers.get("authorization")))

    async def on_ws_connect(self, context: Caller) -> Any:
        """A browser cannot set a WebSocket's headers, so the first message may hold the token."""
        given = {name.lower(): value for name, value in context.connection_params.items()}
        context.token = bearer(given.get("authorization")) or context.token
        try:
            await blocking(context.authenticate)
        except Unauthenticated:
            raise ConnectionRejectionError from None
        return UNSET

    def parse_json(self, data: str | bytes) -> Any:
        try:
            document = json.loads(data)
        except (ValueError, RecursionError):
            document = None
        if not isinstance(document, dict):
            raise refusal("INVALID", message("server.not_json"))
        return document

    def decode_json(self, data: str | bytes) -> Any:
        """A WebSocket's message. Strawberry closes with 4400 on this error, and on no other."""
        with suppress(GraphQLError):
            frame = self.parse_json(data)
            payload = frame.get("payload")
            if isinstance(frame.get("id", ""), str) and isinstance(payload, dict | None):
                frame["payload"] = payload or {}
                return frame
        raise json.JSONDecodeError("It is not a message.", "", 0)

    def create_response(self, response_data: Any, sub_response: Response) -> Response:
        try:
            return Response(msgspec.json.encode(response_data), media_type="application/json")
        except UnicodeEncodeError:  # An error quotes half a character, which must be escaped.
            return super().create_response(response_data, sub_response)

    async def _respond(self, request: Request, caller: Caller) -> Response:
        try:
            caller.admit()
            return await self.run(bounded(request, LARGEST_BODY_BYTES), context=caller)
        except HTTPException as error:
            cause = message("server.bad_request", cause=error.reason.rstrip("."))
            return as_response(refusal("INVALID", cause))
        except ClientDisconnect:
            return as_response(refusal("INVALID", message("server.body_unreadable")))
        except Exception as error:
            return as_response(error)


async def _from_any_loop(scope: Scope, receive: Receive) -> Receive:
    """A short body is taken now, which saves a trip between threads. A long one needs a token."""
    loop, declared = asyncio.get_running_loop(), Headers(scope=scope).get("content-length", "")
    is_short = declared.isdecimal() and int(declared) <= _SHORT_BODY_BYTES
    taken = [await receive()] if is_short else []

    async def here() -> Message:
        return await receive()

    async def there() -> Message:
        if taken:
            return taken.pop()
        return await asyncio.wrap_future(asyncio.run_coroutine_threadsafe(here(), loop))

    return there
