"""The billing policy."""

from decimal import Decimal

import strawberry

from contador.application.billing.policies import policies_at, set_policy
from contador.domain.billing.policies import Policy, Stage
from contador.domain.core.permissions import Permission
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded, mirror
from contador.graphql.core.payloads import CommandInput, Payload, mutation, perform
from contador.graphql.core.scalars import AsOfArgument
from contador.graphql.core.threads import blocking

_LEAST_CORRECTION = "The least change of total worth a correction, if days and kWh are the same."
_UNUSUAL_PERCENT = "How far above the last bills' daily use, or in proportion below, is unusual."
_HOLD_UNUSUAL = "Whether unusual bills are held too."


@strawberry.type(description="A step in chasing a debt.")
class OverdueStage:
    name: str = doc("Its name.")
    days: int = doc("The days overdue at which an account reaches it.")


@strawberry.type(description="How far back a market bills, and when its debts are late.")
class BillingPolicy:
    market: str | None = doc("The market, or null for any that is not listed.")
    back_billing_months: int | None = doc("How long a bill may be raised. Null is no limit.")
    days_to_pay: int = doc("The days from its date until a new bill is due.")
    stages: list[OverdueStage] = doc("The overdue stages, in order.")
    least_correction: Decimal | None = doc(_LEAST_CORRECTION)
    unusual_percent: int = doc(_UNUSUAL_PERCENT)
    hold_unusual: bool = doc(_HOLD_UNUSUAL)


@strawberry.input(description="A step in chasing a debt.")
class OverdueStageInput:
    name: str = doc("Its name.")
    days: int = doc("The days overdue at which an account reaches it.")


@strawberry.input(description="What to set. Whatever is left out stays as it is.")
class SetBillingPolicyInput(CommandInput):
    market: str | None = doc("Such as es or mx. The default is every market.", default=None)
    back_billing_months: int | None = doc("How long a bill may be raised.", default=None)
    days_to_pay: int | None = doc("The days from its date until a new bill is due.", default=None)
    stages: list[OverdueStageInput] | None = doc("They replace all earlier ones.", default=None)
    least_correction: Decimal | None = doc(_LEAST_CORRECTION, default=None)
    unusual_percent: int | None = doc(_UNUSUAL_PERCENT, default=None)
    hold_unusual: bool | None = doc(_HOLD_UNUSUAL, default=None)


@strawberry.type(description="The policies afterwards.")
class SetBillingPolicyPayload(Payload):
    policies: list[BillingPolicy] = doc("Each market's.", default_factory=list)


def _billing_policies(policies: dict[str | None, Policy]) -> list[BillingPolicy]:
    return [
        mirror(
            BillingPolicy,
            policy,
            market=market,
            stages=[mirror(OverdueStage, stage) for stage in policy.stages or ()],
        )
        for market, policy in policies.items()
    ]


@strawberry.type
class Queries:
    @guarded(Permission.READ_BOOKS, "Each market's billing policy.")
    async def billing_policies(self, info: Info, as_of: AsOfArgument = None) -> list[BillingPolicy]:
        view = await info.context.view(as_of)
        return _billing_policies(await blocking(policies_at, view.log))


@strawberry.type
class Mutations:
    @mutation(Permission.KEEP_BOOKS, "Set some of a billing policy.")
    async def set_billing_policy(
        self, info: Info, input: SetBillingPolicyInput
    ) -> SetBillingPolicyPayload:
        stages = None if input.stages is None else [Stage(s.name, s.days) for s in input.stages]
        policy = Policy(
            input.back_billing_months,
            input.days_to_pay,
            stages,
            input.least_correction,
            input.unusual_percent,
            input.hold_unusual,
        )
        _, view = await perform(info, input, set_policy, input.market, policy)
        policies = await blocking(policies_at, view.log)
        return SetBillingPolicyPayload(position=view.position, policies=_billing_policies(policies))
