"""POST /sign-in: the one way in without a token."""

from collections.abc import Callable

import anyio
import msgspec
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response

from contador.application.access.users import sign_in
from contador.domain.core.messages import message
from contador.domain.core.permissions import Throttled
from contador.graphql.server.caller import Caller
from contador.graphql.server.endpoint import bounded
from contador.graphql.server.errors import as_response, refusal

SIGN_INS_PER_MINUTE = 120
_LARGEST_BODY_BYTES = 16 * 2**10
# Argon2 takes 64 MiB each time.
_AT_ONCE = 4


class _Credentials(msgspec.Struct):
    name: str
    password: str


class SignIn:
    def __init__(self, caller_with: Callable[[str], Caller]) -> None:
        self._caller_with, self._threads = caller_with, anyio.CapacityLimiter(_AT_ONCE)

    async def respond(self, request: Request) -> Response:
        address = request.client.host if request.client else ""
        try:
            body = await bounded(request, _LARGEST_BODY_BYTES).body()
            given = msgspec.json.decode(body, type=_Credentials)
            return await anyio.to_thread.run_sync(self._open, given, address, limiter=self._threads)
        except (msgspec.DecodeError, UnicodeError, RecursionError, ClientDisconnect):
            return as_response(refusal("INVALID", message("server.bad_sign_in")))
        except Exception as error:
            return as_response(error)

    def _open(self, given: _Credentials, address: str) -> Response:
        caller = self._caller_with("")
        if wait := caller.settings.rate_limiter.spend(f"sign-in:{address}", SIGN_INS_PER_MINUTE):
            raise Throttled(message("server.too_many_sign_ins"), wait)
        caller.token = sign_in(caller.services, given.name, given.password)
        caller.authenticate()
        role, until = caller.principal.role, caller.principal.expires_at
        session = {
            "token": caller.token,
            "role": role.name,
            "expiresAt": until and until.isoformat(),
        }
        return JSONResponse(session, headers={"Cache-Control": "no-store"})
