"""Accounts and their contracts. A contract ties one meter to a tariff for a span of days."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from typing import Any

from msgspec import Struct

from contador.domain.contracts.customers import PersonalDetails
from contador.domain.core.errors import Conflict, Invalid, ReasonRequired, StorageFailure
from contador.domain.core.events import Bearing, Event, Recorded, event
from contador.domain.core.periods import Period

ACCOUNTS = "account/"


class Agreement(Struct, frozen=True, omit_defaults=True):
    """All that a contract says from one day on. `prices` outrank the tariff's own."""

    tariff: str
    terms: dict[str, Any]
    prices: dict[str, Decimal] = {}


class ContractRequest(Struct, frozen=True, kw_only=True):
    """A contract as a user states it, from one day on. The customer defaults to the account."""

    account: str
    meter: str
    tariff: str
    timezone: str
    start: date
    until: date | None = None
    terms: dict[str, Any] = {}
    prices: dict[str, Any] = {}
    customer: str | None = None
    details: PersonalDetails = PersonalDetails()


class AccountEvent(Event, frozen=True):
    bears_on = Bearing.ITS_ACCOUNT

    account: str

    @property
    def stream(self) -> str:
        return account_stream(self.account)


@event("account.opened")
class AccountOpened(AccountEvent, frozen=True):
    customer: str
    currency: str


@event("contract.opened")
class ContractOpened(AccountEvent, frozen=True):
    contract: str
    meter: str
    timezone: str
    effective: date
    agreement: Agreement


@event("contract.changed")
class ContractChanged(AccountEvent, frozen=True):
    """Holds from `effective` to the next later change, and replaces one made for the same day."""

    contract: str
    effective: date
    agreement: Agreement


@event("contract.ended")
class ContractEnded(AccountEvent, frozen=True):
    contract: str
    until: date


def account_stream(account: str) -> str:
    return ACCOUNTS + account


def account_of(contract: str) -> str:
    return contract.rpartition(":")[0]


@dataclass(frozen=True, slots=True)
class Contract:
    id: str
    account: str
    meter: str
    timezone: str
    agreements: dict[date, Agreement]
    until: date | None = None
    positions: tuple[int, ...] = ()
    # The first day that it was opened with. Its periods follow from that, wherever its start goes.
    opened: date | None = None

    @property
    def start(self) -> date:
        return min(self.agreements)

    def covers(self, day: date) -> bool:
        return self.start <= day and (self.until is None or day < self.until)

    def agreement_on(self, day: date) -> Agreement:
        return self.agreements[max(start for start in self.agreements if start <= day)]

    def agreements_in(self, period: Period) -> list[tuple[Period, Agreement]]:
        return [(part, self.agreement_on(part.start)) for part in period.cut(self.agreements)]

    def change(self, day: date, agreement: Agreement, *, reason: str | None) -> list[AccountEvent]:
        if self.until and day >= self.until:
            raise Invalid("contracts.not_in_force", contract=self.id, day=day, field="from")
        if day < self.start:
            if not reason:
                raise ReasonRequired(
                    "contracts.earlier_start_needs_reason",
                    contract=self.id,
                    start=self.start,
                    field="from",
                )
        elif self.agreement_on(day) == agreement:
            return []
        if day in self.agreements and not reason:
            raise ReasonRequired("contracts.other_terms_need_reason", contract=self.id, day=day)
        return [
            ContractChanged(
                account=self.account, contract=self.id, effective=day, agreement=agreement
            )
        ]

    def end(self, until: date, *, reason: str | None) -> list[AccountEvent]:
        if until == self.until:
            return []
        if until <= self.start:
            raise Invalid(
                "contracts.ends_before_start",
                contract=self.id,
                start=self.start,
                until=until,
                field="until",
            )
        if self.until and not reason:
            raise ReasonRequired(
                "contracts.other_end_needs_reason",
                contract=self.id,
                until=self.until,
                field="until",
            )
        return [ContractEnded(account=self.account, contract=self.id, until=until)]


@dataclass(slots=True)
class Account:
    id: str
    customer: str = ""
    currency: str = ""
    contracts: dict[str, Contract] = field(default_factory=dict)

    @classmethod
    def of(cls, account_id: str, history: Iterable[Recorded[Event]]) -> "Account":
        account = cls(account_id)
        for recorded in history:
            account.apply(recorded.event, recorded.position)
        return account

    @property
    def exists(self) -> bool:
        return bool(self.customer)

    def apply(self, fact: Event, position: int = 0) -> None:
        match fact:
            case AccountOpened():
                self.customer, self.currency = fact.customer, fact.currency
                return
            case ContractOpened():
                agreements = {fact.effective: fact.agreement}
                new = Contract(
                    fact.contract,
                    self.id,
                    fact.meter,
                    fact.timezone,
                    agreements,
                    opened=fact.effective,
                )
            case ContractChanged():
                old = self._opened(fact.contract, position)
                new = replace(old, agreements=old.agreements | {fact.effective: fact.agreement})
            case ContractEnded():
                new = replace(self._opened(fact.contract, position), until=fact.until)
            case _:
                return
        self.contracts[new.id] = replace(new, positions=(*new.positions, position))

    def contract_on(self, meter: str, day: date) -> Contract | None:
        return next((held for held in self._contracts_of(meter) if held.covers(day)), None)

    def first_contract_within(self, meter: str, start: date, until: date | None) -> Contract | None:
        """The first of a meter's contracts to begin after `start` and before `until`."""
        end = until or date.max
        within = [held for held in self._contracts_of(meter) if start < held.start < end]
        return min(within, key=lambda contract: contract.start, default=None)

    def next_contract_id(self) -> str:
        return f"{self.id}:{len(self.contracts) + 1}"

    def check_currency(self, currency: str, tariff: str) -> None:
        if currency != self.currency:
            raise Conflict(
                "contracts.other_currency",
                account=self.id,
                kept_in=self.currency,
                tariff=tariff,
                currency=currency,
                field="tariff",
            )

    def _contracts_of(self, meter: str) -> list[Contract]:
        return [contract for contract in self.contracts.values() if contract.meter == meter]

    def _opened(self, contract: str, position: int) -> Contract:
        if contract not in self.contracts:
            raise StorageFailure("contracts.never_opened", position=position, contract=contract)
        return self.contracts[contract]
