"""Keeps slow work off the server's event loop, which every connection shares."""

import asyncio
from collections.abc import Callable, Coroutine
from contextvars import ContextVar
from typing import Any, ParamSpec, TypeVar

import anyio
from starlette.concurrency import run_in_threadpool

P = ParamSpec("P")
T = TypeVar("T")

_is_apart = ContextVar("is_apart", default=False)


async def apart(work: Callable[[], Coroutine[Any, Any, T]], threads: anyio.CapacityLimiter) -> T:
    """In a thread with a loop of its own, so that not even its computing holds others up."""

    def run() -> T:
        _is_apart.set(True)
        return asyncio.run(work())

    return await anyio.to_thread.run_sync(run, limiter=threads)


async def blocking(work: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> T:
    """A query or a mutation is apart, and does it at once. A subscription takes a thread for it."""
    if _is_apart.get():
        return work(*args, **kwargs)
    return await run_in_threadpool(work, *args, **kwargs)
