"""Checks what a rebill left alone, by computing every live bill again from the log alone,
and from all of its meters' register readings."""

from datetime import date
from unittest.mock import patch

from contador.adapters.log.store import LogView
from contador.application.billing.rebilling import billed_contracts
from contador.application.billing.stale_bills import StaleBillFinder
from contador.application.metering import timelines
from tests.simulation.failures import expect


def check_nothing_was_passed_over(services, run, start):
    """`start` is the log's position before the rebill whose result is `run`."""
    log = LogView(services.log, services.log.position)
    told = {outcome.contract for outcome in (*run.refused, *run.failures)}
    contracts = [name for page in billed_contracts(log, None) for name in page if name not in told]
    with patch.object(timelines, "around", lambda registers, start, end: registers):
        finder = StaleBillFinder(services.clock())
        rechecks = finder.recheck(log, dict.fromkeys(contracts, date.min))
    passed_over = [
        (bill.issued.event.number, bill.issued.event.bill.period, bill.differences, recheck.failure)
        for own in rechecks.values()
        for recheck in own
        for bill in recheck.bills
        if (bill.differences or recheck.failure) and bill.issued.position <= start
    ]
    expect("a rebill passes over no stale bill", passed_over, [])
