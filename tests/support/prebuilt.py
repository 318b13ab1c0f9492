"""Databases that take long to build and that many tests only need a copy of."""

import fcntl
import os
import sqlite3
from contextlib import closing

from contador.ops.wiring import open_services
from tests.support.office import Office


def built_once(factory, name, build):
    """The path of a SQLite file that one of the run's processes builds, and all may copy."""
    own = factory.getbasetemp()
    path = (own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / name
    with path.with_suffix(".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not path.exists():
            build(draft := path.with_suffix(".draft"))
            copy(draft, path)
    return path


def copy(source, target):
    with closing(sqlite3.connect(source)) as old, closing(sqlite3.connect(target)) as new:
        old.backup(new)


def build_empty(path):
    with open_services(str(path), create=True) as services:
        services.as_of()


def build_demo(path):
    Office(path.parent, str(path)).json("demo")
