"""Sets the billing policy. It is an event, so that the past keeps the policy that it had."""

from msgspec import structs

from contador.adapters.log.store import LogView, UnitOfWork
from contador.application.core.commands import CommandResult, execute
from contador.application.core.services import Services
from contador.application.tariffs.catalogue import Tariffs
from contador.domain.billing.policies import LIMITS, POLICIES, Policies, Policy, PolicySet, Stage
from contador.domain.core.errors import NotFound, suggest
from contador.domain.core.events import CommandMeta
from contador.domain.core.names import identifier
from contador.domain.tariffs.revisions import market_of


def policies_at(log: LogView) -> dict[str | None, Policy]:
    """Each market's that has something of its own, and under None that of all the others."""
    policies = Policies(log.stream(POLICIES))
    return {market: policies.of(market) for market in [*policies.markets, None]}


def known_market(log: LogView, market: str) -> str:
    markets = sorted({*LIMITS, *map(market_of, Tariffs(log).codes())})
    for each in markets:
        if each.lower() == market.strip().lower():
            return each
    raise NotFound(f'There is no market "{market}". {suggest(market, markets)}', field="market")


def set_policy(
    services: Services, meta: CommandMeta, market: str | None, policy: Policy
) -> CommandResult[Policy]:
    if policy.stages:
        stages = [Stage(identifier(each.name, field="stage"), each.days) for each in policy.stages]
        policy = structs.replace(policy, stages=sorted(stages, key=lambda each: each.days))
    policy.check()

    def decide(uow: UnitOfWork) -> Policy:
        scope = None if market is None else known_market(uow.unguarded, market)
        policies = Policies(uow.stream(POLICIES))
        if policy.over(own := policies.set_for(scope)) != own:
            uow.add(PolicySet(market=scope, policy=policy))
        return policy

    return execute(services, meta, decide, returns=Policy, content=lambda: (market, policy))
