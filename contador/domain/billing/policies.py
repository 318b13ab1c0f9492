"""What an operator settles for each market: how far back to bill, and when a debt is late."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from msgspec import Struct, structs

from contador.domain.core.errors import Invalid
from contador.domain.core.events import Bearing, Event, Recorded, event
from contador.domain.core.messages import Message, Text, message
from contador.domain.core.periods import add_months

POLICIES = "policy/billing"
_MOST_DAYS, _MOST_MONTHS, _MOST_STAGES, _MOST_PERCENT = 3650, 1200, 20, 10_000


class Stage(Struct, frozen=True):
    """A step in chasing a debt. An account reaches it when it is this many days overdue."""

    name: str
    days: int


class Policy(Struct, frozen=True, omit_defaults=True):
    """A market's policy. None is not set, and with no `back_billing_months` there is no limit.

    `least_correction` is the least difference worth a credit note, if days and kWh are the same.
    """

    back_billing_months: int | None = None
    days_to_pay: int | None = None
    stages: list[Stage] | None = None
    least_correction: Decimal | None = None
    unusual_percent: int | None = None
    hold_unusual: bool | None = None

    def over(self, other: "Policy") -> "Policy":
        """This policy, with what it does not set taken from the other."""
        given = {name: value for name, value in structs.asdict(self).items() if value is not None}
        return structs.replace(other, **given)

    def check(self) -> None:
        for name, most in (("back_billing_months", _MOST_MONTHS), ("days_to_pay", _MOST_DAYS)):
            if not 0 <= (getattr(self, name) or 0) <= most:
                raise Invalid("billing.policy_out_of_range", name=name, most=most, field=name)
        if self.unusual_percent is not None and not 1 <= self.unusual_percent <= _MOST_PERCENT:
            raise Invalid(
                "billing.unusual_percent_out_of_range", most=_MOST_PERCENT, field="unusual_percent"
            )
        if (self.least_correction or 0) < 0:
            raise Invalid("billing.least_correction_negative", field="least_correction")
        stages = self.stages or []
        if len(stages) > _MOST_STAGES or not all(1 <= stage.days <= _MOST_DAYS for stage in stages):
            raise Invalid(
                "billing.stages_out_of_range", most=_MOST_STAGES, days=_MOST_DAYS, field="stages"
            )
        names, days = {stage.name for stage in stages}, {stage.days for stage in stages}
        if len(names) < len(stages) or len(days) < len(stages):
            raise Invalid("billing.stages_alike", field="stages")


@event("billing_policy.set")
class PolicySet(Event, frozen=True):
    """Lays `policy` over what was set before. No market means every market."""

    bears_on = Bearing.NO_BILL

    market: str | None
    policy: Policy

    @property
    def stream(self) -> str:
        return POLICIES


# Past answers rest on these, so they never change: an operator lays others over them.
_DEFAULT = Policy(days_to_pay=20, stages=[], unusual_percent=100, hold_unusual=False)
_UNVERIFIED = message("billing.limit_unverified")
# Each market's back-billing limit in months, with its source.
LIMITS: dict[str, tuple[int, Text]] = {
    "co": (5, "Ley 142, art. 150"),
    "es": (12, "RD 88/2026, art. 45"),
    "mx": (24, _UNVERIFIED),
}


class Policies:
    """Every market's policy, now or before a position in the log."""

    def __init__(self, history: Iterable[Recorded[Event]]) -> None:
        self._set = [(r.position, r.event) for r in history if isinstance(r.event, PolicySet)]

    @property
    def markets(self) -> list[str]:
        """The markets that have a policy of their own."""
        return sorted({*LIMITS, *(fact.market for _, fact in self._set if fact.market)})

    def of(self, market: str | None, *, before: int | None = None) -> Policy:
        """A market's own settings outrank those for every market, and those the defaults."""
        policy = _DEFAULT
        if market in LIMITS:
            months, _ = LIMITS[market]
            policy = Policy(back_billing_months=months).over(policy)
        return self.set_for(market, before).over(self.set_for(None, before).over(policy))

    def set_for(self, market: str | None, before: int | None = None) -> Policy:
        policy = Policy()
        for position, fact in self._set:
            if fact.market == market and (before is None or position < before):
                policy = fact.policy.over(policy)
        return policy

    def refusal(self, market: str, issued: date, day: date) -> Message | None:
        """Why a bill that was first issued on one day may not be raised on another, if so."""
        months = self.of(market).back_billing_months
        if months is None or day <= add_months(issued, months):
            return None
        default, source = LIMITS.get(market, (None, ""))
        return message(
            "billing.past_back_billing_limit",
            market=market,
            count=months,
            source=source if months == default else message("billing.limit_set_by_operator"),
            issued=issued,
            last_day=add_months(issued, months),
        )
