"""Answers each request in the language that it asks for."""

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from contador.adapters.wording import Door, Wording, reading_as


def in_the_readers_language(app: ASGIApp) -> ASGIApp:
    """The console names itself, so that a remedy speaks of its buttons rather than of fields."""

    async def answer(scope: Scope, receive: Receive, send: Send) -> None:
        headers = Headers(raw=scope.get("headers", []))
        door = Door.CONSOLE if headers.get("contador-client") == "console" else Door.API
        with reading_as(Wording.asked_for(headers.get("accept-language"), door)):
            await app(scope, receive, send)

    return answer
