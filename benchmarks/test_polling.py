"""One collector and 200 simulated meters, each a Modbus server of its own, in real time."""

import json
import resource
import subprocess
import sys
import time

import numpy as np

from contador.adapters.log.curves import CurveRequest
from contador.adapters.log.samples import stored_samples
from contador.ops.wiring import open_services

METERS, EVERY, SECONDS = 200, 5, 60


def children_cpu():
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def test_one_collector_keeps_up_with_200_meters_polled_every_5_seconds(tmp_path, contador, report):
    db, settings = str(tmp_path / "polled.db"), tmp_path / "meters.toml"
    contador(db, "alarms", "rules", "set", "band", "voltage", "--below", 207, "--above", 253)
    contador(db, "alarms", "rules", "set", "peak", "projected-demand", "--above", 100)
    command = ["simulate-meter", "--map", "pm850", "--port", "0", "--meters", str(METERS), "--json"]
    with subprocess.Popen(
        [sys.executable, "-m", "contador", *command], stdout=subprocess.PIPE, text=True
    ) as simulator:
        try:
            served = json.loads("".join(iter(simulator.stdout.readline, "}\n")) + "}")
            table = '[[meter]]\nid = "SIM-{}"\nmap = "pm850"\nhost = "{}"\nport = {}\n'
            tables = (table.format(n, served["host"], p) for n, p in enumerate(served["ports"]))
            settings.write_text("".join(tables))
            before = children_cpu()
            done = json.loads(contador(db, "poll", settings, "--every", EVERY, "--for", SECONDS))
            cpu = children_cpu() - before
        finally:
            simulator.terminate()

    with open_services(db) as services:
        log, now = services.log.view(), int(time.time())
        spans = [CurveRequest(f"SIM-{n}", now - 3600, now + 1) for n in range(METERS)]
        times = [np.concatenate([p.start for p in stored_samples(log, s, "kw")]) for s in spans]
    longest = max(int(np.diff(polled).max()) for polled in times)
    report(
        f"Polling {METERS} PM850s every {EVERY} s for {SECONDS} s",
        f"{done['polls']:,} polls, {done['unanswered']} unanswered, at most {longest} s apart, "
        f"{cpu / SECONDS:.0%} of a core",
    )
    assert min(map(len, times)) >= SECONDS // EVERY
    assert longest < 2 * EVERY
