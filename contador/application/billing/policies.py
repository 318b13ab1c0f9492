"""Sets the billing policy. It is an event, so that the past keeps the policy that it had."""

from msgspec import structs

from contador.adapters.log.store import Change, View
from contador.application.books import Books
from contador.application.commands import Done, execute
from contador.application.tariffs import Tariffs
from contador.domain.errors import NotFound, suggest
from contador.domain.events import Origin
from contador.domain.names import identifier
from contador.domain.policies import LIMITS, POLICIES, Policies, Policy, PolicySet, Stage
from contador.domain.tariffs import market_of


def policies_at(log: View) -> dict[str | None, Policy]:
    """Each market's that has something of its own, and under None that of all the others."""
    policies = Policies(log.stream(POLICIES))
    return {market: policies.of(market) for market in [*policies.markets, None]}


def known_market(log: View, market: str) -> str:
    markets = sorted({*LIMITS, *map(market_of, Tariffs(log).codes())})
    for each in markets:
        if each.lower() == market.strip().lower():
            return each
    raise NotFound(f'There is no market "{market}". {suggest(market, markets)}', field="market")


def set_policy(books: Books, origin: Origin, market: str | None, policy: Policy) -> Done[Policy]:
    if policy.stages:
        stages = [Stage(identifier(each.name, field="stage"), each.days) for each in policy.stages]
        policy = structs.replace(policy, stages=sorted(stages, key=lambda each: each.days))
    policy.check()

    def decide(change: Change) -> Policy:
        scope = None if market is None else known_market(change.unguarded, market)
        policies = Policies(change.stream(POLICIES))
        if policy.over(own := policies.set_for(scope)) != own:
            change.add(PolicySet(market=scope, policy=policy))
        return policy

    return execute(books, origin, decide, returns=Policy, content=lambda: (market, policy))
