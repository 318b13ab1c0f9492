"""Finds a package's modules, so that adding an event, a projection or an area is adding a file."""

import pkgutil
from importlib import import_module
from types import ModuleType


def modules_of(package: str, *, within: str | None = None) -> list[ModuleType]:
    """In order of name. Of a subpackage, every module is taken, or only the one named `within`."""
    found = []
    for each in pkgutil.iter_modules(import_module(package).__path__, f"{package}."):
        if not each.ispkg:
            found.append(import_module(each.name))
        elif within is None:
            found += modules_of(each.name)
        elif any(m.name == within for m in pkgutil.iter_modules(import_module(each.name).__path__)):
            found.append(import_module(f"{each.name}.{within}"))
    return found
