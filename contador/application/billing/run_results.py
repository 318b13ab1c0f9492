"""What a bill run reports, whichever door asked for it."""

from decimal import Decimal

from msgspec import Struct

from contador.application.billing.rating import BillRequest
from contador.domain.core.errors import ContadorError
from contador.domain.core.messages import Message, Text, message
from contador.domain.core.money import ARITHMETIC, ZERO
from contador.domain.core.periods import Period


class BillFailure(Struct, frozen=True):
    """A bill that could not be computed. `code` is the kind of refusal."""

    account: str
    contract: str
    code: str
    message: Text
    period: Period | None = None

    @classmethod
    def of(cls, request: BillRequest, error: ContadorError) -> "BillFailure":
        contract = request.contract
        return cls(contract.account, contract.id, error.code, error.message, request.period)

    @property
    def not_billed(self) -> Message:
        return message("billing.account_not_billed", account=self.account, cause=self.message)


class BillPreview(Struct, frozen=True):
    """A bill that a dry run would have issued."""

    account: str
    contract: str
    period: Period
    currency: str
    total: Decimal


class BillRun(Struct):
    """The numbers of the bills issued, and of the earlier bills that already covered a period."""

    issued: list[str] = []
    already_billed: list[str] = []
    failures: list[BillFailure] = []
    totals: dict[str, Decimal] = {}
    previews: list[BillPreview] = []

    def include(self, other: "BillRun") -> None:
        self.issued += other.issued
        self.already_billed += other.already_billed
        self.failures += other.failures
        self.previews += other.previews
        for currency, amount in other.totals.items():
            self.add_total(currency, amount)

    def add_total(self, currency: str, amount: Decimal) -> None:
        self.totals[currency] = ARITHMETIC.add(self.totals.get(currency, ZERO), amount)
