"""Checks alarm rules poll by poll: voltage, power factor, projected demand and silence."""

from decimal import Decimal

from contador.domain.core.messages import message
from contador.domain.core.money import ZERO
from contador.domain.core.periods import instant
from contador.domain.metering.curves import from_millionths
from contador.domain.monitoring.alarms import Observation
from contador.domain.monitoring.checks import silence_observation
from contador.domain.monitoring.events import DEFAULT_WINDOW_MINUTES, AlarmRule, Measure
from contador.domain.monitoring.polling.polls import KW, PHASE_VOLTS, POWER_FACTOR, Poll


class RuleWatcher:
    """Watches one rule on one meter, and reports a change once it has lasted the rule's delay."""

    def __init__(self, rule: AlarmRule, meter: str, timezone: str, heard_at: int) -> None:
        self._rule, self._meter, self._timezone = rule, meter, timezone
        self._heard_at = heard_at
        self._reported: bool | None = None
        self._began: Observation | None = None
        # The last poll of power, and the energy of its window until then, in kW × seconds.
        self._power: tuple[int, int] | None = None
        self._used = 0

    def see(self, poll: Poll) -> Observation | None:
        observation = self._judge(poll)
        if observation is None:
            return None
        if self._began is None or self._began.breached != observation.breached:
            self._began = observation
        lasted = (observation.at - self._began.at).total_seconds()
        if observation.breached == self._reported or lasted < self._rule.delay_seconds:
            return None
        self._reported = observation.breached
        return observation

    def _judge(self, poll: Poll) -> Observation | None:
        rule, values = self._rule, poll.values
        if rule.measure is Measure.SILENCE:
            self._heard_at = poll.at if values else self._heard_at
            return silence_observation(rule, self._meter, self._heard_at, poll.at)
        if rule.measure is Measure.VOLTAGE:
            phases = [
                self._against_limits(poll, values[name], phase=name)
                for name in PHASE_VOLTS
                if name in values
            ]
            return max(phases, key=lambda phase: phase.breached, default=None)
        # With no load, a power factor means nothing.
        if rule.measure is Measure.POWER_FACTOR and POWER_FACTOR in values and values.get(KW) != 0:
            return self._against_limits(poll, abs(values[POWER_FACTOR]))
        if rule.measure is Measure.PROJECTED_DEMAND and KW in values:
            kw = self._projected_kw(poll.at, max(values[KW], 0))
            return self._against_limits(poll, kw)
        return None

    def _against_limits(self, poll: Poll, millionths: int, **values: str) -> Observation:
        rule, value, at = self._rule, from_millionths(millionths), instant(poll.at)
        limit: Decimal | None = None
        if rule.above is not None and value > rule.above:
            limit = rule.above
        elif value < (rule.below or ZERO):
            limit = rule.below
        if limit is None:
            return Observation(rule.on(self._meter), at, False)
        side = "above" if value > limit else "below"
        code = f"monitoring.alarm.{rule.measure}.{side}"
        cause = message(code, value=value, limit=limit, **values)
        return Observation(rule.on(self._meter), at, True, cause, value, limit)

    def _projected_kw(self, at: int, kw: int) -> int:
        """The demand of the present fixed window, if the power stays as it is now."""
        length = (self._rule.window_minutes or DEFAULT_WINDOW_MINUTES) * 60
        local = instant(at, self._timezone)
        elapsed = (local.minute * 60 + local.second) % length
        before, power = self._power or (at - length, kw)
        if at - before >= elapsed:
            self._used = (power if at - before < length else kw) * elapsed
        else:
            self._used += power * (at - before)
        self._power = at, kw
        return (self._used + kw * (length - elapsed)) // length // 1000 * 1000
