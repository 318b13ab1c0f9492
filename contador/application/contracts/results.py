"""What the commands on contracts give back."""

from datetime import date

from msgspec import Struct, field, structs

from contador.application.contracts.terms import TermsChange
from contador.domain.contracts.accounts import Contract
from contador.domain.core.messages import Message


class ContractState(Struct, frozen=True, kw_only=True):
    """A contract as a command left it."""

    id: str
    account: str
    meter: str
    start: date = field(name="from")
    until: date | None
    vacancy: bool
    voided: bool

    @classmethod
    def of(cls, contract: Contract, *, voided: bool) -> "ContractState":
        return cls(
            id=contract.id,
            account=contract.account,
            meter=contract.meter,
            start=contract.start,
            until=contract.until,
            vacancy=contract.vacancy,
            voided=voided,
        )


class Amendment(Struct, frozen=True, kw_only=True):
    """Every contract that a command altered, and the accounts whose bills that may change.

    `changes` has only the first few. The notices sum up the rest.
    """

    contracts: list[ContractState]
    accounts: list[str]
    changes: list[TermsChange]
    notices: list[Message]


class ContractsRecorded(Struct):
    """`contracts` has that of each request. `changes` and `notices` are an `Amendment`'s."""

    contracts: list[str]
    opened: int = 0
    changed: int = 0
    ended: int = 0
    ends_cancelled: int = 0
    changes: list[TermsChange] = []
    notices: list[Message] = []

    def explained_by(self, amendment: Amendment) -> "ContractsRecorded":
        return structs.replace(self, changes=amendment.changes, notices=amendment.notices)
