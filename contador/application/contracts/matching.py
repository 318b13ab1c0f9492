"""Which contract a row speaks of. A file may be older than the corrections made since."""

from collections.abc import Iterable
from datetime import date

from contador.application.contracts.batch import ContractBatch
from contador.domain.contracts.accounts import Agreement, Contract, ContractRow
from contador.domain.core.errors import Invalid


def stated_in(row: ContractRow) -> Agreement:
    return Agreement(row.request.tariff, row.request.terms, row.request.prices)


class RowMatcher:
    def __init__(self, batch: ContractBatch, rows: Iterable[ContractRow]) -> None:
        self._batch = batch
        self._stated = {(row.request.account, row.request.meter, row.request.start) for row in rows}

    def contract_for(self, row: ContractRow, continued: Contract | None) -> Contract | None:
        """None if it is a new one. `continued` is that of an earlier row that gave no end."""
        request, day = row.request, row.request.start
        account = self._batch.account(request.account)
        covering = account.contract_on(request.meter, day)
        own = account.contracts_naming(request.meter)
        # A file that also states a contract on its present meter knows of the swap.
        swapped = [
            held
            for held in account.contracts.values()
            if request.meter in held.former_meters
            and (covering or (account.id, held.meter, day) not in self._stated)
        ]
        if swapped:
            rivals = [covering, *swapped] if covering else swapped
            if repeated := [held for held in rivals if self.repeats(row, held)]:
                return max(repeated, key=lambda held: held.until == request.until)
        if continued and (continued.covers(day) or self.repeats(row, continued)):
            return continued
        return (
            covering
            or next((held for held in own if self.repeats(row, held)), None)
            or continued
            or next((held for held in own if held.opened == day), None)
            or next((held for held in swapped if day in (held.opened, *held.agreements)), None)
            or account.first_contract_within(request.meter, day, request.until)
        )

    def repeats(self, row: ContractRow, contract: Contract) -> bool:
        """Whether the contract has these very terms dated on this very day."""
        day = row.request.start
        if day not in contract.agreements or contract.timezone != row.request.timezone:
            return False
        try:
            restated = self._batch.agreements.restated(contract, day, stated_in(row), row.blank)
        except Invalid:
            return False
        return restated == contract.agreements[day]

    def voided_for(self, row: ContractRow) -> list[Contract]:
        """The account's voided contracts that had the row's meter on some of its days."""
        request = row.request
        return [
            voided
            for voided in self._batch.account(request.account).voided.values()
            if request.meter in (voided.meter, *voided.former_meters)
            and voided.start < (request.until or date.max)
            and request.start < (voided.until or date.max)
        ]
