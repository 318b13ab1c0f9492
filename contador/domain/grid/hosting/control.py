"""The voltage controller: each charger sets its power from its own voltage and nothing else."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from contador.domain.core.errors import Invalid
from contador.domain.grid.hosting.day import Floats
from contador.domain.grid.hosting.settings import VoltageBand, within

LEAST_SHARE = 0.1
# The share of the way to its target that a charger moves at a time. The loop settles as long as
# RESPONSE × (1 + gain) < 2, where the gain is the voltage drop at full power over the band's width.
RESPONSE = 0.25
_SETTLED_KW, _ROUNDS = 1e-3, 2000


class VoltageController:
    """Controls several chargers at once. Each array has one value for each charger."""

    def __init__(self, charger_kw: Sequence[float], bands: Sequence[VoltageBand]) -> None:
        self._charger_kw = np.array(charger_kw, float)
        self._low = np.array([band.low for band in bands])
        self._high = np.array([band.high for band in bands])

    def target_kw(self, voltage_pu: Floats) -> Floats:
        share = (voltage_pu - self._low) / (self._high - self._low)
        return np.asarray(self._charger_kw * np.clip(share, LEAST_SHARE, 1))

    def next_kw(self, voltage_pu: Floats, present_kw: Floats, response: float = RESPONSE) -> Floats:
        """A step towards the target. A full jump would overshoot: drawing power lowers voltage."""
        moved = present_kw + response * (self.target_kw(voltage_pu) - present_kw)
        return np.clip(moved, LEAST_SHARE * self._charger_kw, self._charger_kw)

    def settled_kw(self, measure: Callable[[Floats], Floats], start_kw: Floats) -> Floats:
        """The powers at which the loop comes to rest.

        `measure` gives the voltages under some powers. Its last call is with the result.
        """
        kw, response, last_error = start_kw, 0.8, np.zeros_like(start_kw)
        for _ in range(_ROUNDS):
            voltage_pu = measure(kw)
            error = self.target_kw(voltage_pu) - kw
            if np.abs(error).max() <= _SETTLED_KW:
                return kw
            oscillating = error @ last_error < -0.5 * (last_error @ last_error)
            if oscillating:
                response /= 2
            kw, last_error = self.next_kw(voltage_pu, kw, response), error
        raise Invalid("hosting.chargers_do_not_settle", field="band")


class ControllerInput(NamedTuple):
    voltage_pu: float
    charger_kw: float
    present_kw: float | None
    band: VoltageBand


def respond(readings: Sequence[ControllerInput], response: float) -> list[tuple[float, float]]:
    """Each charger's next kW and its target. With no present power, the two are the same."""
    within(response, 0.001, 1, field="response")
    powers = []
    for voltage_pu, charger_kw, present_kw, band in readings:
        band.check()
        within(voltage_pu, 0, 2, field="voltage_pu")
        within(charger_kw, 0.1, 1000, field="charger_kw")
        controller, voltage = VoltageController([charger_kw], [band]), np.array([voltage_pu])
        kw = target_kw = controller.target_kw(voltage)
        if present_kw is not None:
            within(present_kw, 0, 1000, field="present_kw")
            kw = controller.next_kw(voltage, np.array([present_kw]), response)
        powers.append((round(kw.item(), 4), round(target_kw.item(), 4)))
    return powers
