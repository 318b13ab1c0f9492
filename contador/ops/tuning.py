"""Settings of the interpreter for bulk work."""

import atexit
import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager

_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_is_own_process = False


def tune() -> None:
    # The matrices here are small: more threads only contend, and take long to start.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Bulk work makes many objects and few cycles, so the default would look for them far too often.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)


def own_process() -> None:
    """For a process that runs one command and ends. It need not look for cycles as it does."""
    global _is_own_process
    _is_own_process = True
    atexit.register(gc.freeze)


@contextmanager
def lasting() -> Iterator[None]:
    """Around imports. What they make is never garbage, so the collector may pass over it."""
    if not _is_own_process:
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
