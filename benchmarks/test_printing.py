"""A run's bills as PDF: first bills of identical plants, and homes' bills after a year."""

import json
import os
from datetime import date

import pytest

from benchmarks import fleet, homes
from benchmarks.processes import measured
from contador.domain.core.periods import DAY, Period, add_months

PRINTED = int(os.environ.get("CONTADOR_BENCH_PRINTED", 500))
FIRST_MONTH, MONTHS = date(2025, 1, 1), 13
NAMES = ("Titular Generado", "Señora Generada", "Família Generada", "Γενικός Πελάτης", "Клиент")


def plants(contador, folder):
    db = fleet.build(folder / "plants.db", PRINTED)
    contador(db, "bill", "--from", fleet.MONTH.start, "--until", fleet.MONTH.until)
    return db, []


def homes_after_a_year(contador, folder):
    """Each has a name, an address and twelve earlier bills, all of them paid."""
    db, last_run = folder / "homes.db", add_months(FIRST_MONTH, MONTHS + 1)
    contracts = [
        row | {"name": f"{NAMES[n % len(NAMES)]} {n}", "address": f"Calle Generada {n}\nMálaga"}
        for n, row in enumerate(homes.contracts(PRINTED, FIRST_MONTH))
    ]
    readings = homes.readings(PRINTED, Period(FIRST_MONTH, last_run))
    contador(db, "import", "contracts", homes.write(folder / "contracts.csv", contracts))
    contador(db, "import", "readings", homes.write(folder / "readings.csv", readings))
    contador(db, "issuer", "--name", "Energía Generada", "--how-to-pay", "IBAN ES00 0000 0000")
    paid_on = add_months(last_run, -1) - DAY
    contador(db, "bill", "--issued", paid_on)
    payments = [
        {"account": bill["account"], "date": paid_on, "amount": bill["total"], "reference": n}
        for n, bill in enumerate(json.loads(contador(db, "bills")))
    ]
    contador(db, "import", "payments", homes.write(folder / "payments.csv", payments))
    contador(db, "bill", "--issued", last_run - DAY)
    return db, ["--from", last_run - DAY]


@pytest.mark.parametrize("build", [plants, homes_after_a_year])
def test_printing(contador, tmp_path, report, build):
    db, selection = build(contador, tmp_path)
    run = measured(db, "export", "bills", *selection, "--out", tmp_path / "bills.zip")
    assert run.output["documents"] == PRINTED
    name = f"export {PRINTED:,} bills as PDF, {build.__name__.replace('_', ' ')}"
    report(name, f"{PRINTED / run.seconds:.0f} a second, whole process")
    report("  in processor time", f"{PRINTED / run.processor_seconds:.0f} a second")
