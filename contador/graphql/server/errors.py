"""Gives every error a code, and keeps the inside of an unexpected one from the client."""

import logging

from graphql import GraphQLError
from starlette.responses import JSONResponse, Response

from contador.adapters.wording import word
from contador.domain.core.errors import ContadorError, StorageFailure
from contador.domain.core.messages import Message, message
from contador.domain.core.permissions import Throttled

logger = logging.getLogger("contador.graphql")
_STATUS = {
    "UNAUTHENTICATED": 401,
    "BODY_TOO_LARGE": 413,
    "RATE_LIMITED": 429,
    "INTERNAL": 500,
}


def refusal(code: str, cause: Message) -> GraphQLError:
    return GraphQLError(word(cause), extensions={"code": code})


def coded(failure: Exception) -> GraphQLError:
    error = failure
    if not isinstance(error, GraphQLError):
        error = GraphQLError(str(failure), original_error=failure)
    cause = error.original_error
    if isinstance(cause, ContadorError) and not isinstance(cause, StorageFailure):
        code, error.message = cause.code, word(cause.message)
    elif cause is None or isinstance(cause, GraphQLError):
        code = (error.extensions or {}).get("code", "INVALID")
    elif isinstance(cause, UnicodeEncodeError):
        code, error.message = "INVALID", word(message("server.not_text"))
    else:
        logger.error("Request failed at %s", error.path, exc_info=cause)
        code, error.message = "INTERNAL", word(message("server.internal"))
    error.extensions = {**(error.extensions or {}), "code": code}
    return error


def as_response(failure: Exception) -> Response:
    """For a request that never reached the schema."""
    error = coded(failure)
    status = _STATUS.get((error.extensions or {})["code"], 400)
    headers = {"Cache-Control": "no-store"}  # It is worded for this reader alone.
    if status == 401:
        headers["WWW-Authenticate"] = "Bearer"
    if isinstance(failure, Throttled):
        headers["Retry-After"] = str(failure.seconds)
    return JSONResponse({"errors": [error.formatted]}, status, headers)
