"""The error of estimation on stretches hidden from two measured curves, beside naive fills."""

import os
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

from contador.adapters.log.curves import CurveRequest, stored_curves
from contador.domain.metering.curves import KWH
from contador.domain.metering.registers.advances import RegisterAdvance
from contador.domain.metering.validation.filling import Filler, blanks
from contador.domain.metering.validation.scaling import scale
from contador.ops.wiring import open_services

STRETCHES = 200
HOURS = (1, 2, 6, 24, 72)
# Each file's stamps are taken as UTC, so that its days stay as they were written.
CURVES = {
    "london-household-30min.csv": (),
    "steel-plant-15min.csv": (
        *("--stamp", "end", "--column", "time=date", "--column", "kwh=Usage_kWh"),
    ),
}


@pytest.mark.skipif(not os.environ.get("CONTADOR_SAMPLES"), reason="It needs the public samples")
@pytest.mark.parametrize("name", CURVES)
def test_estimation_error(name, tmp_path, contador, report):
    db, file = str(tmp_path / "curve.db"), Path(os.environ["CONTADOR_SAMPLES"]) / name
    contador(db, "import", "readings", file, "--meter", "M", "--timezone", "UTC", *CURVES[name])
    with open_services(db) as services:
        [(curve, _)] = stored_curves(services.log.view(), [CurveRequest("M", 0, 2**31)])
    report(name, "error in % of each stretch's energy / of each interval's")
    for hours in HOURS:
        errors = hidden(curve, hours)
        figures = (
            f"{fill} {whole:.0f}/{interval:.0f}" for fill, (whole, interval) in errors.items()
        )
        report(f"  {hours} h hidden", "   ".join(figures))
        assert errors["scaled"][0] == 0


def hidden(curve, hours):
    """Each fill's absolute errors, summed, as percentages of the energy hidden."""
    kwh, count = curve.channels[KWH], hours * 3600 // int(curve.end[0] - curve.start[0])
    firsts = np.random.default_rng(hours).integers(1, len(curve) - count - 1, STRETCHES)
    register = RegisterAdvance(
        KWH, int(curve.start[0]), int(curve.end[-1]), int(kwh.sum()), Decimal(1)
    )
    errors, energy = {}, 0
    for first in firsts:
        gone = np.zeros(len(curve), np.bool_)
        gone[first : first + count] = True
        known, truth = curve[~gone], kwh[gone]
        gap = int(curve.start[first]), int(curve.end[first + count - 1])
        filled, _ = Filler(known, "UTC").filled(blanks([gap], known, (), "UTC"))
        by_rule = filled.channels[KWH].copy()
        scale(filled, np.ones(count, np.bool_), known, [register], None, Decimal(2))
        fills = {
            "rule": by_rule,
            "scaled": filled.channels[KWH],
            "last": np.full(count, kwh[first - 1]),
            "mean": np.full(count, known.channels[KWH].mean()),
        }
        energy += truth.sum()
        for fill, values in fills.items():
            both = np.array([abs((values - truth).sum()), np.abs(values - truth).sum()])
            errors[fill] = errors.get(fill, 0) + both
    return {fill: 100 * total / energy for fill, total in errors.items()}
