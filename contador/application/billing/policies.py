"""Sets the billing policy. It is an event, so that the past keeps the policy that it had."""

from msgspec import structs

from contador.adapters.log.store import LogView, UnitOfWork
from contador.application.core.commands import CommandResult, execute
from contador.application.core.services import Services
from contador.application.tariffs.catalogue import Tariffs
from contador.domain.billing.policies import LIMITS, POLICIES, Policies, Policy, PolicySet, Stage
from contador.domain.core.errors import NotFound
from contador.domain.core.events import CommandMeta
from contador.domain.core.messages import suggest
from contador.domain.core.names import identifier
from contador.domain.tariffs.revisions import market_of


def policies_at(log: LogView) -> dict[str | None, Policy]:
    """The policy of each market that has its own, and under None that of all the others."""
    policies = Policies(log.stream(POLICIES))
    return {market: policies.of(market) for market in [*policies.markets, None]}


def known_market(log: LogView, market: str) -> str:
    markets = sorted({*LIMITS, *map(market_of, Tariffs(log).codes())})
    for code in markets:
        if code.lower() == market.strip().lower():
            return code
    raise NotFound(
        "billing.no_market", market=market, hint=suggest(market, markets), field="market"
    )


def set_policy(
    services: Services, meta: CommandMeta, market: str | None, policy: Policy
) -> CommandResult[Policy]:
    if policy.stages:
        stages = [
            Stage(identifier(stage.name, field="stage"), stage.days) for stage in policy.stages
        ]
        policy = structs.replace(policy, stages=sorted(stages, key=lambda stage: stage.days))
    policy.check()

    def decide(uow: UnitOfWork) -> Policy:
        scope = None if market is None else known_market(uow.unguarded, market)
        policies = Policies(uow.stream(POLICIES))
        if policy.over(own := policies.set_for(scope)) != own:
            uow.add(PolicySet(market=scope, policy=policy))
        return policy

    return execute(services, meta, decide, returns=Policy, content=lambda: (market, policy))
