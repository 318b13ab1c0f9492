"""All three strategies over 30 placements on the Cuenca feeder, each as a whole process."""

import json
from time import perf_counter

from contador.domain.grid.hosting.settings import Strategy
from contador.ops.demo.hosting import CUENCA, HEAD_AMPS


def test_hosting(benchmark, contador, tmp_path, report):
    def study(strategy):
        start = perf_counter()
        options = ("--strategy", strategy, "--head-amps", HEAD_AMPS, "--placements", 30)
        vehicles = json.loads(contador(tmp_path / "ev.db", "hosting", CUENCA, *options))["vehicles"]
        spread = "{min} to {max} vehicles, median {median}".format(**vehicles)
        report(f"hosting, {strategy}", f"{perf_counter() - start:.1f} s, {spread}")
        return vehicles["median"]

    medians = benchmark.pedantic(
        lambda: {strategy: study(strategy) for strategy in Strategy}, rounds=1
    )
    assert medians[Strategy.SCHEDULED] >= 10
    seconds = benchmark.stats["min"]
    report("  all three", f"{seconds:.1f} s, {seconds / 60:.2f} of the minute allowed")
