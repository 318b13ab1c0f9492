"""A pool of OpenDSS engines. An engine holds one circuit, so it has one user at a time."""

import ctypes
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from importlib.util import find_spec
from itertools import count, takewhile
from threading import Lock
from typing import Any

from contador.domain.core.errors import Invalid

_EXTRA = ("opendssdirect", "scipy", "matplotlib")
# These two options outlive their circuit.
_RESET = ("clear", "new circuit.reset", "set earthmodel=deri defaultbasefrequency=60", "clear")
_lock = Lock()
# The library never frees an engine, so they are used again.
_idle: list[Any] = []


def is_installed() -> bool:
    return all(map(find_spec, _EXTRA))


def require_installed() -> None:
    if not is_installed():
        raise Invalid("hosting.needs_opendss")


@cache
def _pin_environment() -> None:
    """Move the process's list of environment variables to memory that is never freed.

    OpenDSS's Pascal runtime keeps the address that the list had when it was loaded, and reads it
    in each new thread. glibc frees its own list when a variable is added, but never this one.
    """
    if sys.platform != "linux":
        return
    environ = ctypes.POINTER(ctypes.c_void_p).in_dll(ctypes.CDLL(None), "environ")
    entries = list(takewhile(bool, (environ[index] for index in count())))
    pinned = (ctypes.c_void_p * (len(entries) + 1))(*entries)
    ctypes.pythonapi.Py_IncRef(ctypes.py_object(pinned))
    ctypes.c_void_p.in_dll(ctypes.CDLL(None), "environ").value = ctypes.addressof(pinned)


@contextmanager
def compiled(script: Sequence[str]) -> Iterator[Any]:
    """An engine with a script's circuit, through the interface that gives NumPy arrays."""
    require_installed()
    with _lock:
        _pin_environment()
    from opendssdirect import DSSException, dss  # type: ignore[import-untyped]

    with _lock:
        if not _idle:
            # These four are settings of the whole process.
            for setting in ("AllowChangeDir", "AllowDOScmd", "AllowEditor", "AllowForms"):
                getattr(dss.Basic, setting)(False)
            _idle.append(dss.NewContext().to_dss_python())
        engine = _idle.pop()
    command = None
    try:
        for command in (*_RESET, *script):
            engine.Text.Command = command
        command = None
        yield engine
    except DSSException as error:
        cause = " ".join(str(error.args[-1]).split())[:300]
        if command:
            raise Invalid(
                "hosting.dss.command_refused", command=command[:120], cause=cause
            ) from None
        raise Invalid("hosting.dss.model_refused", cause=cause) from None
    finally:
        with _lock:
            _idle.append(engine)
