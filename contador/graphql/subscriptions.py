"""Subscriptions. Each message has a position, from which a client may resume."""

import asyncio
from collections.abc import AsyncGenerator, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Annotated, Any

import numpy as np
import strawberry

from contador.application.access.feed import EventSelection
from contador.application.core.services import ReadView
from contador.domain.contracts.accounts import Contract
from contador.domain.core.errors import NotFound
from contador.domain.core.events import Recorded
from contador.domain.core.periods import instant, midnight
from contador.domain.core.permissions import Permission
from contador.domain.metering.blocks import unpack
from contador.domain.metering.curves import EXPORT_KWH, KVARH, KWH, MISSING, Curve, from_millionths
from contador.domain.metering.readings import ReadingsCorrected
from contador.graphql.access.events import Event, EventFilter
from contador.graphql.billing.bills import Bill
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded, mirror, resolver
from contador.graphql.core.following import Since, follow
from contador.graphql.core.jobs import Job, JobState, job_of
from contador.graphql.core.scalars import Position
from contador.graphql.core.threads import blocking
from contador.graphql.metering.meters import Usage
from contador.projections.contracts.accounts import contracts_of_accounts
from contador.projections.metering import usage

Page = Sequence[Recorded[Any]]
Only = Annotated[strawberry.ID | None, strawberry.argument(description="Only this one's.")]
_JOB_POLL_SECONDS = 0.2


@strawberry.type(description="What a meter recorded over one interval.")
class ArrivedInterval:
    start: datetime = doc("When the interval starts.")
    end: datetime = doc("When it ends.")
    kwh: Decimal | None = doc("Energy imported.")
    kvarh: Decimal | None = doc("Reactive energy, if it was read.")
    export_kwh: Decimal | None = doc("Energy exported, if it was read.")


@strawberry.type(description="Readings of one meter that were recorded together, within a month.")
class ArrivedReadings:
    position: Position = doc("The position of their event.")
    meter_id: strawberry.ID = doc("The meter's id.")
    corrected: bool = doc("Whether they replace stored ones.")
    curve: strawberry.Private[Curve]

    @resolver("Their totals.")
    def usage(self) -> Usage:
        return mirror(Usage, usage.Usage.of(self.curve))

    @resolver("Each of them, in order of time.")
    def intervals(self) -> list[ArrivedInterval]:
        curve = self.curve
        values = {
            name: [None if n == MISSING else from_millionths(n) for n in curve.channel(name)]
            for name in (KWH, KVARH, EXPORT_KWH)
        }
        return [
            ArrivedInterval(
                start=instant(curve.start[row]),
                end=instant(curve.end[row]),
                **{name: column[row] for name, column in values.items()},
            )
            for row in range(len(curve))
        ]


def _under(contracts: Sequence[Contract], meter: str, curve: Curve) -> Curve:
    """The intervals that lie wholly within these contracts: the rest are other tenants'."""
    own = np.zeros(len(curve), bool)
    for contract in contracts:
        if contract.meter != meter:
            continue
        end = midnight(contract.until, contract.timezone) if contract.until else np.inf
        own |= (curve.start >= midnight(contract.start, contract.timezone)) & (curve.end <= end)
    return curve[own]


def _events(view: ReadView, page: Page) -> list[Event]:
    return [Event.of(recorded) for recorded in page]


@strawberry.type
class Subscriptions:
    @guarded(Permission.READ_LOG, "Events, as they are recorded.", is_subscription=True)
    async def events(
        self, info: Info, filter: EventFilter | None = None, after: Since = None
    ) -> AsyncGenerator[Event]:
        return follow(info, after, (filter or EventFilter()).value(), _events)

    @guarded(Permission.READ_OPERATIONS, "The events named alarm.*", is_subscription=True)
    async def alarms(self, info: Info, after: Since = None) -> AsyncGenerator[Event]:
        return follow(info, after, EventSelection(names=["alarm.*"]), _events)

    @guarded(
        Permission.FOLLOW_READINGS,
        "Readings, as they are recorded. A customer gets those within their own contracts.",
        is_subscription=True,
    )
    async def readings(
        self, info: Info, meter: Only = None, after: Since = None
    ) -> AsyncGenerator[ArrivedReadings]:
        def arrived(view: ReadView, page: Page) -> list[ArrivedReadings]:
            accounts, arrivals = info.context.principal.visible_accounts, []
            held = view.ask(contracts_of_accounts, list(accounts)) if accounts and page else {}
            contracts = [contract for group in held.values() for contract in group]
            own_meters = {contract.meter for contract in contracts}
            for recorded in page:
                event = recorded.event
                is_visible = accounts is None or event.meter in own_meters
                if meter not in (None, event.meter) or not is_visible:
                    continue
                curve = unpack(event.block)
                curve = curve if accounts is None else _under(contracts, event.meter, curve)
                if len(curve):
                    corrected = isinstance(event, ReadingsCorrected)
                    given = {"meter_id": event.meter, "corrected": corrected, "curve": curve}
                    arrivals.append(mirror(ArrivedReadings, recorded, **given))
            return arrivals

        names = ["readings.recorded", "readings.corrected"]
        return follow(info, after, EventSelection(names=names), arrived)

    @guarded(
        Permission.READ_ACCOUNTS,
        "The token's bills and credit notes, as they are issued.",
        is_subscription=True,
    )
    async def bills(
        self, info: Info, account: Only = None, after: Since = None
    ) -> AsyncGenerator[Bill]:
        def issued(view: ReadView, page: Page) -> list[Bill]:
            seen = (
                recorded for recorded in page if info.context.principal.sees(recorded.event.account)
            )
            return [
                Bill.of(recorded, view)
                for recorded in seen
                if account in (None, recorded.event.account)
            ]

        return follow(
            info, after, EventSelection(names=["bill.issued", "credit_note.issued"]), issued
        )

    @guarded(None, "A job as it stands, then each change, until it ends.", is_subscription=True)
    async def job(self, info: Info, id: strawberry.ID) -> AsyncGenerator[Job]:
        sent = None
        while True:
            job = await job_of(info, id)
            await blocking(info.context.caller.authenticate)
            if job is None:
                raise NotFound("server.no_job", job=id)
            if (job.state, job.progress) != sent:
                sent = job.state, job.progress
                yield job
            if job.state not in (JobState.QUEUED, JobState.RUNNING):
                return
            await asyncio.sleep(_JOB_POLL_SECONDS)
