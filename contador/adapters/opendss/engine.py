"""Lends out OpenDSS engines. Each has one circuit as its state, so each has one user at a time."""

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
        raise Invalid('This needs OpenDSS, from the grid extra. Install it: pip install ".[grid]"')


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
            for door in ("AllowChangeDir", "AllowDOScmd", "AllowEditor", "AllowForms"):
                getattr(dss.Basic, door)(False)
            _idle.append(dss.NewContext().to_dss_python())
        engine = _idle.pop()
    command = None
    try:
        for command in (*_RESET, *script):
            engine.Text.Command = command
        command = None
        yield engine
    except DSSException as error:
        where = f'"{command[:120]}"' if command else "the model"
        cause = " ".join(str(error.args[-1]).split())[:300]
        raise Invalid(f"OpenDSS refuses {where}: {cause}") from None
    finally:
        with _lock:
            _idle.append(engine)
