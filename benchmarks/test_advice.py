"""The best contracted power, from a generated year of quarter-hours."""

from datetime import date

import numpy as np

from contador.application.billing.advice import advise_power
from contador.application.billing.advice_subjects import subject_of_account
from contador.application.contracts.recording import record_contracts
from contador.application.metering.readings import record_readings
from contador.domain.contracts.accounts import ContractRequest
from contador.domain.core.events import CommandMeta
from contador.domain.core.periods import Period
from contador.domain.metering.curves import Curve
from contador.domain.metering.readings import Delivery
from contador.ops.wiring import open_services

YEAR, MADRID = Period(date(2025, 1, 1), date(2026, 1, 1)), "Europe/Madrid"


def test_best_power(benchmark, tmp_path, report):
    start = np.arange(*YEAR.instants(MADRID), 900)
    wh = np.random.default_rng(1).gamma(9, 4000, len(start)).astype(np.int64)
    delivery = Delivery.sorted("M", Curve(start, start + 900, {"kwh": wh * 1000}), start)
    contract = ContractRequest(
        account="A",
        meter="M",
        tariff="es/6.1TD",
        timezone=MADRID,
        start=YEAR.start,
        terms={"contracted_kw": "450"},
    )
    with open_services(str(tmp_path / "c.db"), create=True) as services:
        record_contracts(services, CommandMeta(actor="benchmark"), [contract])
        record_readings(services, CommandMeta(actor="benchmark"), lambda known: [delivery])
        advice = benchmark(lambda: advise_power(subject_of_account(services.log.view(), "A", YEAR)))
    assert advice.saving > 0
    report("best contracted power, a year of quarter-hours", f"{benchmark.stats['min']:.2f} s")
