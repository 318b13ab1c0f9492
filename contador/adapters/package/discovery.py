"""Finds a package's modules, so that adding an event, a projection or a field is adding a file."""

import pkgutil
from collections.abc import Callable
from importlib import import_module
from types import ModuleType


def modules_of(package: str, wanted: Callable[[str], bool] = lambda name: True) -> list[ModuleType]:
    """Those of its subpackages too, in order of name. `wanted` is asked of each full name."""
    modules = []
    for _, name, is_package in pkgutil.iter_modules(import_module(package).__path__, f"{package}."):
        if is_package:
            modules += modules_of(name, wanted)
        elif wanted(name):
            modules.append(import_module(name))
    return modules
