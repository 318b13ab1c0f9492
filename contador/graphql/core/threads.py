"""Keeps slow work off the server's event loop, which every connection shares."""

import asyncio
import atexit
from collections.abc import Callable, Coroutine
from contextvars import ContextVar, copy_context
from typing import Any, ParamSpec, TypeVar

import anyio
from starlette.concurrency import run_in_threadpool

P = ParamSpec("P")
T = TypeVar("T")

_is_apart = ContextVar("is_apart", default=False)
# Making a loop and closing it take as long as a look-up does.
_spare_loops: list[asyncio.Runner] = []
_MOST_SPARE_LOOPS = 16


async def apart(work: Callable[[], Coroutine[Any, Any, T]], threads: anyio.CapacityLimiter) -> T:
    """In a thread with a loop of its own, so that not even its computing holds others up."""

    def run() -> T:
        _is_apart.set(True)
        loop = _spare_loop()
        try:
            return loop.run(work(), context=copy_context())
        finally:
            # What a failed field left running is cancelled, and does not reach the next request.
            if asyncio.all_tasks(loop.get_loop()) or len(_spare_loops) >= _MOST_SPARE_LOOPS:
                loop.close()
            else:
                _spare_loops.append(loop)

    return await anyio.to_thread.run_sync(run, limiter=threads)


async def blocking(work: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> T:
    """A query or a mutation is apart, and does it at once. A subscription takes a thread for it."""
    if _is_apart.get():
        return work(*args, **kwargs)
    return await run_in_threadpool(work, *args, **kwargs)


def _spare_loop() -> asyncio.Runner:
    try:
        return _spare_loops.pop()
    except IndexError:
        return asyncio.Runner(loop_factory=asyncio.new_event_loop)


@atexit.register
def _close_spare_loops() -> None:
    while _spare_loops:
        _spare_loops.pop().close()
