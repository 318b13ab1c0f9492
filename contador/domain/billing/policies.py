"""What an operator settles for each market: how far back to bill, and when a debt is late."""

from collections.abc import Iterable
from datetime import date

from msgspec import Struct, structs

from contador.domain.core.errors import Invalid
from contador.domain.core.events import Bearing, Event, Recorded, event
from contador.domain.core.periods import add_months

POLICIES = "policy/billing"
_MOST_DAYS, _MOST_MONTHS, _MOST_STAGES = 3650, 1200, 20


class Stage(Struct, frozen=True):
    """An account reaches it when its oldest debt is this many days overdue."""

    name: str
    days: int


class Policy(Struct, frozen=True, omit_defaults=True):
    """None is not set. With no `back_billing_months` at all, there is no limit."""

    back_billing_months: int | None = None
    days_to_pay: int | None = None
    stages: list[Stage] | None = None

    def over(self, other: "Policy") -> "Policy":
        given = {name: value for name, value in structs.asdict(self).items() if value is not None}
        return structs.replace(other, **given)

    def check(self) -> None:
        for name, most in (("back_billing_months", _MOST_MONTHS), ("days_to_pay", _MOST_DAYS)):
            if not 0 <= (getattr(self, name) or 0) <= most:
                raise Invalid(f"{name} must be from 0 to {most}.", field=name)
        stages = self.stages or []
        if len(stages) > _MOST_STAGES or not all(1 <= each.days <= _MOST_DAYS for each in stages):
            message = f"There may be {_MOST_STAGES} stages, each from 1 to {_MOST_DAYS} days."
            raise Invalid(message, field="stages")
        if any(
            len(set(each)) < len(stages) for each in zip(*map(structs.astuple, stages), strict=True)
        ):
            raise Invalid("Two stages have the same name or the same days.", field="stages")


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
_DEFAULT = Policy(days_to_pay=20, stages=[])
_UNVERIFIED = "an unverified default"
LIMITS = {"co": (5, "Ley 142, art. 150"), "es": (12, _UNVERIFIED), "mx": (24, _UNVERIFIED)}


class Policies:
    def __init__(self, history: Iterable[Recorded[Event]]) -> None:
        self._set = [(e.position, e.event) for e in history if isinstance(e.event, PolicySet)]

    @property
    def markets(self) -> list[str]:
        """Those that have something of their own."""
        return sorted({*LIMITS, *(fact.market for _, fact in self._set if fact.market)})

    def of(self, market: str | None, *, before: int | None = None) -> Policy:
        """A market's own settings outrank those for every market, and those the defaults."""
        policy = _DEFAULT
        if market in LIMITS:
            policy = Policy(back_billing_months=LIMITS[market][0]).over(policy)
        return self.set_for(market, before).over(self.set_for(None, before).over(policy))

    def set_for(self, market: str | None, before: int | None = None) -> Policy:
        policy = Policy()
        for position, fact in self._set:
            if fact.market == market and (before is None or position < before):
                policy = fact.policy.over(policy)
        return policy

    def refusal(self, market: str, issued: date, day: date) -> str | None:
        """Why a bill that was first issued on one day may not be raised on another, if so."""
        months = self.of(market).back_billing_months
        if months is None or day <= add_months(issued, months):
            return None
        default, source = LIMITS.get(market, (None, ""))
        return (
            f"The back-billing limit in {market} is {months} month{'s' * (months != 1)} "
            f"({source if months == default else 'set by the operator'}). The bill was first "
            f"issued on {issued}, so it could be raised until {add_months(issued, months)}."
        )
