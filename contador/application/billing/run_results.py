"""What a bill run reports, whichever door asked for it."""

from decimal import Decimal

from msgspec import Struct

from contador.application.billing.rating import BillRequest
from contador.domain.core.errors import ContadorError
from contador.domain.core.messages import Message, Text, message
from contador.domain.core.money import ARITHMETIC, ZERO, Money
from contador.domain.core.periods import Period


class BillFailure(Struct, frozen=True):
    """A bill that could not be computed, or that `findings` hold. `code` is the kind of refusal."""

    account: str
    contract: str
    code: str
    message: Text
    period: Period | None = None
    findings: list[Message] = []

    @classmethod
    def of(cls, request: BillRequest, error: ContadorError) -> "BillFailure":
        contract = request.contract
        return cls(
            contract.account,
            contract.id,
            error.code,
            error.message,
            request.period,
            getattr(error, "findings", []),
        )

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


class UnusualBill(Struct, frozen=True):
    """A bill that is issued, but worth a look. In a dry run it has no number."""

    number: str | None
    account: str
    period: Period
    currency: str
    total: Decimal
    findings: list[Message]

    @property
    def listed(self) -> Message:
        total = Money(self.total, self.currency)
        return message(
            "billing.unusual.bill", account=self.account, total=total, findings=self.findings
        )


class BillRun(Struct):
    """The numbers of the bills issued, and of the earlier bills that already covered a period."""

    issued: list[str] = []
    already_billed: list[str] = []
    failures: list[BillFailure] = []
    totals: dict[str, Decimal] = {}
    previews: list[BillPreview] = []
    unusual: list[UnusualBill] = []
    notices: list[Message] = []

    @property
    def held(self) -> list[BillFailure]:
        return [failure for failure in self.failures if failure.findings]

    def include(self, other: "BillRun") -> None:
        self.issued += other.issued
        self.already_billed += other.already_billed
        self.failures += other.failures
        self.previews += other.previews
        self.unusual += other.unusual
        self.notices += other.notices
        for currency, amount in other.totals.items():
            self.add_total(currency, amount)

    def add_total(self, currency: str, amount: Decimal) -> None:
        self.totals[currency] = ARITHMETIC.add(self.totals.get(currency, ZERO), amount)
