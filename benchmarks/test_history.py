"""A month's work for register accounts in its second month, its eighteenth and its sixtieth."""

import os
import shutil
from time import process_time

import pytest

from benchmarks.years import RegisterUtility
from tests.support.office import Office

ACCOUNTS = int(os.environ.get("CONTADOR_BENCH_METERS", 1000))
MONTHS = (2, 18, 60)
CYCLE = ("import registers", "rebill", "bill")
CHECKS = ("validate", "reconcile")


def seconds_of(office, commands):
    """Processor time in this process, which leaves out starting one."""
    seconds = {}
    for name, arguments in commands.items():
        begun = process_time()
        outcome = office.run(*arguments, "--json")
        seconds[name] = process_time() - begun
        assert outcome.status == 0, outcome.err
    return seconds


@pytest.mark.parametrize("mishaps", [False, True])
def test_a_month_costs_no_more_as_history_grows(tmp_path, report, mishaps):
    office, months = Office(tmp_path), {}
    utility = RegisterUtility(tmp_path, ACCOUNTS, mishaps=mishaps)
    seconds_of(office, utility.opening())
    for month in range(1, max(MONTHS) + 1):
        commands = utility.month(month)
        if month in MONTHS:
            months[month] = shutil.copy(office.db, tmp_path / f"{month}.db"), commands
        if month < max(MONTHS):
            seconds_of(office, {name: commands[name] for name in commands if name not in CHECKS})
    rounds = {month: [] for month in MONTHS}
    for _ in range(3):  # By turns, so that all meet the same machine.
        for month, (db, commands) in months.items():
            shutil.copy(db, office.db)
            rounds[month].append(seconds_of(office, commands))
    report(f"{ACCOUNTS:,} accounts, {'with' if mishaps else 'without'} mishaps", f"months {MONTHS}")
    for names in (CYCLE, *([name] for name in (*CYCLE, *CHECKS))):
        best = [min(sum(map(own.get, names)) for own in rounds[month]) for month in MONTHS]
        figures = (f"{seconds:.2f} s ({seconds / best[0]:.2f} ×)" for seconds in best)
        report(f"  {', '.join(names)}", ", ".join(figures))
