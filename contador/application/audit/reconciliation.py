"""Accounts for every metered kWh of some days as billed, not yet billed, or used while vacant."""

from collections.abc import Iterable, Sequence
from decimal import Decimal, localcontext

from msgspec import Struct

from contador.adapters.log.meters import linked_meters
from contador.adapters.log.store import LogView
from contador.application.audit.contract_energy import (
    ContractTimeline,
    contract_timelines,
    vacancy_timeline,
)
from contador.application.billing.accounts import account_pages, contracts_of
from contador.application.billing.bills import find_bills, with_kwh
from contador.application.billing.claims import recent_claims
from contador.application.billing.rebilling import billed_contracts
from contador.application.grid.network import macro_meters
from contador.application.metering.idle_meters import idle_advances
from contador.application.metering.meter_periods import without_contract
from contador.application.metering.timelines import days_of, load_facts
from contador.application.tariffs.catalogue import Tariffs
from contador.domain.billing.bills import PeriodBilled
from contador.domain.billing.comparison import ROUNDING_KWH
from contador.domain.contracts.accounts import Contract, account_of
from contador.domain.core.messages import Message
from contador.domain.core.money import ARITHMETIC, ZERO, round_half_up, trimmed
from contador.domain.core.periods import Period, midnight
from contador.domain.metering.meters import METERS
from contador.domain.metering.service_periods import Meters, in_service, own_service
from contador.domain.metering.tenancies import Tenancies
from contador.domain.metering.timeline.remainders import without
from contador.domain.metering.timeline.supply import KnownEnergy

_METERS_AT_ONCE = 250
_WATT_HOUR = Decimal("0.001")


class EnergyAccount(Struct, kw_only=True):
    """`metered_kwh` is the sum of the next three. Estimates and assessments count as metered.

    `overbilled_kwh` is in live bills, but not on the meters. It lessens `unbilled_kwh`.
    """

    metered_kwh: Decimal = ZERO
    billed_kwh: Decimal = ZERO
    unbilled_kwh: Decimal = ZERO
    vacant_kwh: Decimal = ZERO
    overbilled_kwh: Decimal = ZERO
    estimated_kwh: Decimal = ZERO
    assessed_kwh: Decimal = ZERO

    def add(self, **amounts: Decimal) -> None:
        for name, amount in amounts.items():
            setattr(self, name, trimmed(ARITHMETIC.add(getattr(self, name), amount)))


class SupplyAccount(EnergyAccount, kw_only=True):
    """A supply point is named for the first meter that it had."""

    supply: str
    accounts: list[str] = []


class ContractDays(Struct, frozen=True):
    account: str
    contract: str
    period: Period


class OverbilledBill(Struct, frozen=True):
    number: str
    account: str
    period: Period
    billed_kwh: Decimal
    metered_kwh: Decimal


class Reconciliation(EnergyAccount, kw_only=True):
    """`unbilled_days` have no live bill, and `unread_days` no readings."""

    period: Period
    supplies: list[SupplyAccount] = []
    overbilled: list[OverbilledBill] = []
    unbilled_days: list[ContractDays] = []
    unread_days: list[ContractDays] = []
    findings: list[Message] = []


def reconcile(log: LogView, period: Period, account: str | None = None) -> Reconciliation:
    """With an account, its own contracts, and the vacancies of their supply points."""
    reconciler, own_meters = _Reconciler(log, period), list[str]()
    for page in account_pages(log, account):
        contracts = contracts_of(log, page)
        reconciler.add_contracts(contracts)
        own_meters += [contract.meter for contract in contracts if account]
    for page in billed_contracts(log, account):
        reconciler.add_bills_without_contract(page)
    for page in (
        [list(linked_meters(log, own_meters))]
        if account
        else log.keys(METERS, page=_METERS_AT_ONCE)
    ):
        reconciler.add_vacancies(page)
    return reconciler.closed()


def _place(meters: Meters, meter: str, at: int) -> tuple[str, int]:
    """What names the supply point where a meter was: its first meter, and since when."""
    first = Tenancies.at(meters, meter, at).stints[0]
    return first.meter, first.since


class _Reconciler:
    def __init__(self, log: LogView, period: Period) -> None:
        self._log, self._period, self._tariffs = log, period, Tariffs(log)
        self._result = Reconciliation(period=period)
        self._supplies: dict[tuple[str, int], SupplyAccount] = {}
        self._contracts: set[str] = set()

    def closed(self) -> Reconciliation:
        self._result.supplies = [self._supplies[key] for key in sorted(self._supplies)]
        self._result.findings = list(dict.fromkeys(self._result.findings))
        return self._result

    def add_contracts(self, contracts: Sequence[Contract]) -> None:
        self._contracts.update(contract.id for contract in contracts)
        claims = self._claims([contract.id for contract in contracts])
        meters = linked_meters(self._log, (contract.meter for contract in contracts))
        wanted = [(contract, self._reach(claims[contract.id])) for contract in contracts]
        timelines = contract_timelines(self._log, self._tariffs, meters, wanted)
        for contract in contracts:
            days, own = (
                self._period.clip(contract.start, contract.until),
                timelines.get(contract.id),
            )
            if not (days or claims[contract.id]):
                continue
            supply = self._supply(
                _place(meters, contract.meter, midnight(contract.start, contract.timezone)),
                contract.account,
            )
            if days and own:
                self._add_metered(supply, energy := own.energy(days), "unbilled_kwh")
                self._name_days(
                    contract, days, [claim.period for claim, _ in claims[contract.id]], energy
                )
                self._add_contradictions(own, days)
            for claim, kwh in claims[contract.id]:
                self._add_bill(supply, claim, kwh, own)
        for findings in idle_advances(self._log, meters, [own.point for own in timelines.values()]):
            self._result.findings += [advance.message for advance in findings]

    def add_bills_without_contract(self, contracts: Iterable[str]) -> None:
        for contract, claims in self._claims(
            [c for c in contracts if c not in self._contracts]
        ).items():
            bills = find_bills(self._log, [claim.number for claim, _ in claims])
            for claim, kwh in claims:
                meter = bills[claim.number].event.meter
                key = _place(
                    linked_meters(self._log, [meter]), meter, midnight(claim.period.start, "UTC")
                )
                self._add_bill(self._supply(key, account_of(contract)), claim, kwh, None)

    def add_vacancies(self, page: Sequence[str]) -> None:
        meters = linked_meters(self._log, page)
        vacant = {meter: spans for meter in page if (spans := self._vacant(meters, meter))}
        # A transformer's own meter measures what its customers' meters measure again.
        for meter in macro_meters(self._log, vacant):
            del vacant[meter]
        points = [without_contract(meters[meter], self._period) for meter in vacant]
        for (meter, spans), facts in zip(
            vacant.items(), load_facts(self._log, meters, points), strict=True
        ):
            for span in spans:
                timeline = vacancy_timeline(self._log, self._tariffs, meters, meter, facts, span[0])
                if (energy := timeline.energy(*span)).kwh:
                    self._add_metered(
                        self._supply(_place(meters, meter, span[0] + 1)), energy, "vacant_kwh"
                    )

    def _vacant(self, meters: Meters, meter: str) -> list[tuple[int, int]]:
        span = self._period.instants(meters[meter].timezone or "UTC")
        in_place = (part[1:3] for stay in in_service(meters[meter]) if (part := stay.within(*span)))
        return without(in_place, (service[1:3] for _, service in own_service(meters, meter)))

    def _claims(self, contracts: Sequence[str]) -> dict[str, list[tuple[PeriodBilled, Decimal]]]:
        """The live bills that touch the period, each with its energy."""
        recent = recent_claims(self._log, dict.fromkeys(contracts, self._period.start))
        touching = [
            [c for c in recent[name].live if self._period.clip(c.period.start, c.period.until)]
            for name in contracts
        ]
        return {
            name: [(claim, kwh) for claim, (_, kwh) in zip(claims, energies, strict=True)]
            for name, claims, energies in zip(
                contracts, touching, with_kwh(self._log, touching), strict=True
            )
        }

    def _reach(self, claims: Sequence[tuple[PeriodBilled, Decimal]]) -> Period:
        periods = [self._period, *(claim.period for claim, _ in claims)]
        return Period(min(days.start for days in periods), max(days.until for days in periods))

    def _supply(self, key: tuple[str, int], account: str | None = None) -> SupplyAccount:
        supply = self._supplies.setdefault(key, SupplyAccount(supply=key[0]))
        if account and account not in supply.accounts:
            supply.accounts.append(account)
        return supply

    def _add(self, supply: SupplyAccount, **amounts: Decimal) -> None:
        supply.add(**amounts)
        self._result.add(**amounts)

    def _add_metered(self, supply: SupplyAccount, energy: KnownEnergy, to: str) -> None:
        self._add(
            supply,
            metered_kwh=energy.kwh,
            estimated_kwh=energy.estimated_kwh,
            assessed_kwh=energy.assessed_kwh,
            **{to: energy.kwh},
        )

    def _add_bill(
        self, supply: SupplyAccount, claim: PeriodBilled, kwh: Decimal, own: ContractTimeline | None
    ) -> None:
        """Of a bill that lies partly in the period, the part that the meter shows there."""
        days = claim.period
        inside = days.clip(self._period.start, self._period.until) or days
        metered, metered_inside = (own.energy(span).kwh if own else ZERO for span in (days, inside))
        with localcontext(ARITHMETIC):
            if inside == days:
                billed = kwh
            elif abs(kwh - metered) <= ROUNDING_KWH:
                billed = metered_inside
            else:
                part = metered_inside / metered if metered else Decimal(inside.days) / days.days
                billed = round_half_up(kwh * part, _WATT_HOUR)
            self._add(supply, billed_kwh=billed, unbilled_kwh=-billed)
            if kwh - metered > ROUNDING_KWH:
                self._add(supply, overbilled_kwh=billed - metered_inside)
                self._result.overbilled.append(
                    OverbilledBill(
                        claim.number, account_of(claim.contract), days, kwh, trimmed(metered)
                    )
                )

    def _name_days(
        self, contract: Contract, days: Period, billed: list[Period], energy: KnownEnergy
    ) -> None:
        pieces = days.cut(end for period in billed for end in (period.start, period.until))
        unbilled = [
            piece
            for piece in pieces
            if not any(period.clip(piece.start, piece.until) for period in billed)
        ]
        self._result.unbilled_days += [
            ContractDays(contract.account, contract.id, piece) for piece in unbilled
        ]
        if energy.unknown:
            unread = days_of((energy.unknown[0][0], energy.unknown[-1][1]), contract.timezone)
            self._result.unread_days.append(ContractDays(contract.account, contract.id, unread))

    def _add_contradictions(self, own: ContractTimeline, days: Period) -> None:
        start, end = days.instants(own.point.timezone)
        self._result.findings += [
            text
            for meter in own.timeline.meters
            for first, last, text in meter.contradictions
            if first < end and start < last
        ]
