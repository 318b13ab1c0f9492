"""Drives Contador's use cases, with one method for each kind of step."""

from collections import Counter, defaultdict
from dataclasses import replace
from datetime import UTC, datetime, time

from contador.application.audit.retraction import retract
from contador.application.billing.bills import claims_of
from contador.application.billing.cancelling import cancel_bill
from contador.application.billing.issuing import issue_bills
from contador.application.billing.rebilling import billed_contracts, rebill
from contador.application.billing.releasing import release_holds
from contador.domain.core.errors import ContadorError
from contador.domain.core.periods import Period
from tests.simulation.desks.contracts import ContractsDesk
from tests.simulation.desks.ledger import LedgerDesk
from tests.simulation.desks.meters import MetersDesk
from tests.simulation.desks.notes import CLERK, Notes
from tests.simulation.failures import expect
from tests.simulation.stale_checks import check_nothing_was_passed_over


class Clock:
    """It stands at an hour when the day is the same in all four markets."""

    def __init__(self, day):
        self.day = day

    def __call__(self):
        return datetime.combine(self.day, time(17), UTC)


class _NoProjector:
    def follow(self, view):
        pass

    catch_up = follow


class Office(ContractsDesk, MetersDesk, LedgerDesk):
    """`reports` has the projections, which catch up only when they are asked something."""

    def __init__(self, truth, services):
        self.truth, self.reports = truth, services
        self.services = replace(services, projector=_NoProjector())
        self.notes, self.counts, self.refusal = Notes(), Counter(), None

    def take(self, step):
        """Whether the step was accepted. A refusal must leave the log as it was."""
        self.services.clock.day = step.day
        before, self.refusal = self.services.log.position, None
        self.counts[f"step {step.kind}"] += 1
        try:
            getattr(self, step.kind)(*step.values)
        except ContadorError as error:
            self.refusal = error
            self.counts["refusals"] += 1
            expect("a refusal writes nothing", self.services.log.position, before, step)
        return self.refusal is None

    def live_bills(self):
        """The claims of each account's live bills, in the order of their days."""
        log, live = self.services.log.view(), defaultdict(list)
        for page in billed_contracts(log, None):
            for contract, claims in claims_of(log, page).items():
                live[contract.partition(":")[0]] += claims
        for claims in live.values():
            claims.sort(key=lambda claim: claim.period)
        return live

    def bill(self, rehearsed=False):
        dry = issue_bills(self.services, CLERK, dry_run=True).result if rehearsed else None
        run = issue_bills(self.services, CLERK).result
        if dry:
            said, did = (len(dry.previews), dry.totals), (len(run.issued), run.totals)
            expect("a dry run equals its run", said, did)
            expect("a dry run equals its run", _failed(dry), _failed(run))
        self.counts.update(bills=len(run.issued), holds=len(run.held))
        return run

    def rebill(self, rehearsed=False):
        dry = rebill(self.services, CLERK, dry_run=True).result if rehearsed else None
        start = self.services.log.position
        run = rebill(self.services, CLERK).result
        check_nothing_was_passed_over(self.services, run, start)
        if dry:
            expect("a dry run equals its run", _corrected(dry), _corrected(run))
            expect("a dry run equals its run", _failed(dry), _failed(run))
        for correction in run.corrections:
            self.counts["credit notes"] += 1
            self.counts["bills"] += bool(correction.replacement) + len(correction.further)
        self.counts["holds"] += sum(bool(failure.findings) for failure in run.failures)
        return run

    def bill_days(self, account, start, until):
        run = issue_bills(self.services, CLERK, Period(start, until), account=account).result
        self.counts.update(bills=len(run.issued), holds=len(run.held))

    def cancel(self, account, index):
        if claims := self.live_bills()[account]:
            cancel_bill(self.services, CLERK, claims[index % len(claims)].number)
            self.counts["credit notes"] += 1

    def release(self, account):
        release_holds(self.services, CLERK, account)

    def retract(self, *fact):
        """Retract the import that last stated a fact."""
        if position := self.notes.last_import(fact):
            retract(self.services, CLERK, position)
            self.notes.retracted(fact)


def _failed(run):
    return [(failure.contract, failure.period, failure.code) for failure in run.failures]


def _corrected(run):
    return [(c.contract, c.period, c.before, c.after) for c in run.corrections]
