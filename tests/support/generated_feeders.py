"""Puts generated feeders into a database."""

import numpy as np

from benchmarks.trials import LINKS, curves_of
from contador.application.grid.network import record_network
from contador.application.metering.readings import record_readings
from contador.domain.core.events import Origin
from contador.domain.grid.network import Link, Site
from contador.domain.metering.readings import Delivery


def install(books, transformer, generated, misplaced=None):
    """Its meters are named like T1-H07. `misplaced` links some to other transformers."""
    origin = Origin(actor="generator")
    links = [
        Link(meter=name, transformer=(misplaced or {}).get(name, transformer), role=each.role)
        for each in LINKS
        for name in [f"{transformer}-{each.meter}"]
    ]
    record_network(books, origin, links, {transformer: Site(timezone="UTC")})
    deliveries = [
        Delivery.sorted(f"{transformer}-{meter}", curve, np.arange(len(curve)))
        for meter, curve in curves_of(generated).items()
    ]
    record_readings(books, origin, lambda known: deliveries)
