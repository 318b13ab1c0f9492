"""Stands before the schema on both transports: limits on the way in, codes on the way out."""

from collections.abc import AsyncGenerator, Callable, Coroutine, Iterable
from contextlib import aclosing
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

import anyio
from graphql import DocumentNode, GraphQLError, get_operation_ast, validate
from strawberry.types.execution import ExecutionResult, PreExecutionError
from strawberry.types.graphql import OperationType

from contador.domain.core.messages import message
from contador.graphql.core.context import Context
from contador.graphql.core.threads import apart, blocking
from contador.graphql.schema import schema
from contador.graphql.server.caller import Caller
from contador.graphql.server.errors import coded, refusal
from contador.graphql.server.limits import check_limits, parsed

T = TypeVar("T")
_MOST_AT_ONCE = 256
_LONGEST_REMEMBERED = 10_000


class _Query:
    def __init__(self, text: str) -> None:
        self.document: DocumentNode = parsed(text)
        self._valid = False

    def faults(self) -> list[GraphQLError]:
        faults = [] if self._valid else validate(schema._schema, self.document)
        self._valid = not faults
        return faults


class _Operation(NamedTuple):
    kind: OperationType
    arguments: dict[str, Any]


# Clients repeat a few short queries, and reading one takes longer than answering it.
_remembered = lru_cache(256)(_Query)


class Gateway:
    """It has the methods of a Strawberry schema that Strawberry's views call."""

    config = schema.config

    def __init__(self) -> None:
        self._threads = anyio.CapacityLimiter(_MOST_AT_ONCE)

    async def apart(self, work: Callable[[], Coroutine[Any, Any, T]]) -> T:
        return await apart(work, self._threads)

    async def execute(
        self,
        query: str | None,
        *,
        context_value: Caller,
        allowed_operation_types: Iterable[OperationType] = tuple(OperationType),
        **request: Any,
    ) -> ExecutionResult:
        """An HTTP request, which is already admitted and apart."""
        allowed = set(allowed_operation_types) - {OperationType.SUBSCRIPTION}
        ready = _prepare(query, context_value, allowed, request)
        return ready if isinstance(ready, ExecutionResult) else await _answer(ready.arguments)

    async def stream(
        self, query: str | None, *, context_value: Caller, **request: Any
    ) -> AsyncGenerator[ExecutionResult]:
        """An operation on a WebSocket."""
        return self._stream(query, context_value, request)

    async def _stream(
        self, query: str | None, caller: Caller, request: dict[str, Any]
    ) -> AsyncGenerator[ExecutionResult]:
        try:
            await blocking(caller.admit)
        except Exception as error:
            yield _refused(error)
            return
        ready = await anyio.to_thread.run_sync(
            _prepare, query, caller, set(OperationType), request, limiter=self._threads
        )
        if isinstance(ready, ExecutionResult):
            yield ready
        elif ready.kind is not OperationType.SUBSCRIPTION:
            yield await self.apart(lambda: _answer(ready.arguments))
        else:
            results: Any = await schema.subscribe(**ready.arguments)
            async with aclosing(results):
                async for result in results:
                    yield _with_codes(result)


def _prepare(
    text: str | None, caller: Caller, allowed: set[OperationType], request: dict[str, Any]
) -> _Operation | PreExecutionError:
    """The operation, ready to run, or else why it is refused."""
    name, variables = request.get("operation_name"), request.get("variable_values") or {}
    try:
        if not (text and isinstance(text, str) and isinstance(variables, dict)):
            raise refusal("INVALID", message("server.no_query"))
        query = (_remembered if len(text) <= _LONGEST_REMEMBERED else _Query)(text)
        operation = get_operation_ast(query.document, name)
        if operation is None:
            raise refusal("INVALID", message("server.which_operation"))
        kind = OperationType(operation.operation.value)
        if kind not in allowed and kind is OperationType.SUBSCRIPTION:
            raise refusal("INVALID", message("server.needs_websocket"))
        if kind not in allowed:
            raise refusal("INVALID", message("server.needs_post", operation=kind))
        check_limits(schema._schema, query.document, operation, variables)
        if faults := query.faults():
            return _refused(*faults)
    except Exception as error:
        return _refused(error)
    arguments = {
        "query": text,
        "variable_values": variables,
        "operation_name": name,
        "context_value": Context(caller),
        "operation_extensions": {"document": query.document},
    }
    return _Operation(kind, arguments)


async def _answer(arguments: dict[str, Any]) -> ExecutionResult:
    try:
        return _with_codes(await schema.execute(**arguments))
    finally:
        arguments["context_value"].forget()  # It is in a cycle, and would wait for the collector.


def _with_codes(result: ExecutionResult) -> ExecutionResult:
    for error in result.errors or ():
        coded(error)
    return result


def _refused(*failures: Exception) -> PreExecutionError:
    return PreExecutionError(data=None, errors=[coded(failure) for failure in failures])
