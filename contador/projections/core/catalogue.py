"""Every projection: each module's `PROJECTION`. None may depend on another's rows."""

from contador.adapters.package.discovery import modules_of
from contador.projections.core.base import Projection


def all_projections() -> list[Projection]:
    modules = modules_of("contador.projections")
    projections = [module.PROJECTION for module in modules if hasattr(module, "PROJECTION")]
    return sorted(projections, key=lambda projection: projection.name)
