"""The least total of convex costs, over whole numbers that may not fall from one to the next."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

# Far below a cent, and far above the rounding error of a double of this size.
_TIE = 1e-9


class Choice(NamedTuple):
    """A number to choose: what each value would cost, and the least that is allowed."""

    cost: Callable[[int], float]
    least: int


def cheapest_rising(choices: Sequence[Choice], most: int) -> list[int]:
    """Pools adjacent violators: where a value would fall, the two share their joint optimum."""
    pools: list[tuple[list[Choice], int]] = []
    for choice in choices:
        pool = [choice]
        best = _cheapest(pool, most)
        while pools:
            earlier_pool, earlier_best = pools[-1]
            if earlier_best <= best:
                break
            pools.pop()
            pool = earlier_pool + pool
            best = _cheapest(pool, most)
        pools.append((pool, best))
    return [best for pool, best in pools for _ in pool]


def _cheapest(pool: Sequence[Choice], most: int) -> int:
    """The lowest number from which one more would save nothing."""
    low, high = max(choice.least for choice in pool), most
    while low < high:
        middle = (low + high) // 2
        if sum(choice.cost(middle + 1) - choice.cost(middle) for choice in pool) < -_TIE:
            low = middle + 1
        else:
            high = middle
    return low
