"""Runs many seeds on all the cores: `python -m tests.simulation.running HISTORIES [FIRST_SEED]`."""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from contador.ops.tuning import tune
from tests.simulation.clerk import history_of
from tests.simulation.inventing import invent
from tests.simulation.shrinking import described, shrink
from tests.simulation.simulating import simulate


def run_seed(seed):
    """Gives the counts of what happened, and the shrunk history if it failed."""
    truth = invent(seed)
    history = history_of(truth, seed)
    try:
        return simulate(truth, history), None
    except Exception as failure:
        return Counter(failures=1), described(seed, *shrink(truth, history, failure))


def main(histories, first_seed=0):
    totals = Counter(histories=histories, failures=0)
    with ProcessPoolExecutor(mp_context=get_context("spawn"), initializer=tune) as pool:
        for counts, failure in pool.map(run_seed, range(first_seed, first_seed + histories)):
            totals.update(counts)
            if failure:
                print(failure, end="\n\n", flush=True)
    for name in sorted(totals, key=lambda name: (name.startswith("step "), name)):
        print(f"{totals[name]:>9,}  {name}")
    return 1 if totals["failures"] else 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
