"""Puts generated feeders into a database."""

import numpy as np

from benchmarks.trials import LINKS, curves_of
from contador.application.grid.network import record_network
from contador.application.metering.readings import record_readings
from contador.domain.core.events import CommandMeta
from contador.domain.grid.network import Link, TransformerSite
from contador.domain.metering.readings import Delivery


def install(services, transformer, generated, misplaced=None):
    """Its meters are named like T1-H07. `misplaced` links some to other transformers."""
    meta = CommandMeta(actor="generator")
    links = [
        Link(meter=name, transformer=(misplaced or {}).get(name, transformer), role=link.role)
        for link in LINKS
        for name in [f"{transformer}-{link.meter}"]
    ]
    record_network(services, meta, links, {transformer: TransformerSite(timezone="UTC")})
    deliveries = [
        Delivery.sorted(f"{transformer}-{meter}", curve, np.arange(len(curve)))
        for meter, curve in curves_of(generated).items()
    ]
    record_readings(services, meta, lambda known: deliveries)
