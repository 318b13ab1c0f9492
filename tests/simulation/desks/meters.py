"""Steps on meters. A `typo` is added to a dial, and a `percent` scales the true use."""

from decimal import Decimal

import numpy as np

from contador.application.billing.use_mending import assess_use
from contador.application.core.commands import transact
from contador.application.grid.meter_exchanges import move_meter, undo_move
from contador.application.metering.assessing import discard
from contador.application.metering.estimation import estimate_gaps
from contador.application.metering.moves import MoveRequest
from contador.application.metering.readings import record_readings
from contador.application.metering.registers import record_registers, registers_of, withdraw_reading
from contador.domain.core.periods import Period
from contador.domain.metering.curves import Curve
from contador.domain.metering.readings import Delivery
from contador.domain.metering.registers.readings import StatedReading
from tests.simulation.desks.notes import CLERK
from tests.simulation.truth import DIGITS, HOUR


class MetersDesk:
    def read(self, site, at, typo=0):
        self.notes.stated(("read", site, at), self._record(site, at, typo, estimated=False), typo)

    def type_estimate(self, site, at, typo):
        self._record(site, at, typo, estimated=True)

    def withdraw(self, site, at):
        meter = self.truth.sites[site].meter_at(at - HOUR).name
        withdraw_reading(self.services, CLERK, meter, int(at.timestamp()))
        self.notes.stated(("read", site, at), None, None)
        self._forget_exchange_values(site, at)

    def curve(self, site, start, end, percent=100):
        place, before = self.truth.sites[site], self.services.log.position
        starts = np.arange(int(start.timestamp()), int(end.timestamp()), 3600)
        channels = {
            channel: np.array(place.hourly(channel, start, end)) * round(10 * percent)
            for channel in ("kwh", "export_kwh")
            if place.registers(channel)
        }
        curve, meter = Curve(starts, starts + 3600, channels), place.meter_at(start).name
        delivery = Delivery(meter, curve, np.arange(len(starts)), place.timezone)
        position = record_readings(self.services, CLERK, lambda _: [delivery], as_use=True).position
        self.notes.stated(("curve", site, start, end), position > before and position, percent)

    def exchange(self, site, hours_late=0, typo=0):
        place = self.truth.sites[site]
        old, new = place.meters
        registers = {
            "last": _mistyped(place.shown(old, new.since), typo),
            "first": place.shown(new, new.since),
            "multiplier": Decimal(new.multiplier),
            "digits": DIGITS,
        }
        at = new.since + hours_late * HOUR
        move = MoveRequest(
            at=int(at.timestamp()),
            out=old.name,
            into=new.name,
            timezone=place.timezone,
            **(registers if place.read_at else {}),
        )
        move_meter(self.services, CLERK, move)
        if (
            move.last
            and not registers_of(self.services.log.view(), old.name).readings[0].scale.digits
        ):
            # An exchange cannot say the old meter's scale, and no earlier reading has.
            record_registers(self.services, CLERK, [_reading(old, at, move.last)])
        self.notes.exchanges[site] = at, typo
        self.notes.statements.pop(("read", site, at), None)

    def undo_exchange(self, site):
        undo_move(self.services, CLERK, self.truth.sites[site].meters[1].name)
        at, _ = self.notes.exchanges.pop(site)
        self.notes.stated(("read", site, at), None, "perhaps uncovered")

    def estimate(self, site, start, until):
        place = self.truth.sites[site]
        if start < until:
            meter = place.meters[
                site in self.notes.exchanges and until > place.meters[-1].since.date()
            ]
            estimate_gaps(self.services, CLERK, Period(start, until), meter=meter.name)

    def discard(self, site, start, until, meter=0):
        name, days = self.truth.sites[site].meters[meter].name, Period(start, until)
        transact(self.services, CLERK, lambda uow: discard(uow, name, days))

    def assess(self, site, start, until, percent=100):
        place = self.truth.sites[site]
        span = place.midnight(start), place.midnight(until)
        values = {name: place.used(name, *span) * percent / 100 for name in place.watt_hours}
        assess_use(self.services, CLERK, place.meter_at(span[0]).name, Period(start, until), values)
        self.notes.assessments[site, start, until] = percent

    def withdraw_assessment(self, site, start, until):
        place = self.truth.sites[site]
        meter = place.meter_at(place.midnight(start)).name
        assess_use(self.services, CLERK, meter, Period(start, until), None)
        del self.notes.assessments[site, start, until]

    def _record(self, site, at, typo, *, estimated):
        """Gives the import's position, if it recorded anything."""
        place, before = self.truth.sites[site], self.services.log.position
        meter = place.meter_at(at - HOUR)
        reading = _reading(meter, at, _mistyped(place.shown(meter, at), typo), estimated=estimated)
        position = record_registers(self.services, CLERK, [reading]).position
        self._forget_exchange_values(site, at)
        return position > before and position

    def _forget_exchange_values(self, site, at):
        if self.notes.exchanges.get(site, (None,))[0] == at:
            self.notes.exchanges[site] = at, "overwritten"


def _mistyped(values, typo):
    first = next(iter(values))
    return values | {first: (values[first] + typo) % 10**DIGITS}


def _reading(meter, at, values, *, estimated=False):
    return StatedReading(
        meter=meter.name,
        at=int(at.timestamp()),
        values=values,
        multiplier=Decimal(meter.multiplier),
        digits=DIGITS,
        estimated=estimated,
    )
