"""Moving a payment to another account."""

from datetime import date
from decimal import Decimal

import strawberry

from contador.application.ledger.moves import move_payment
from contador.domain.core.permissions import Permission
from contador.graphql.billing.mending import MendingInput, MendingPayload, mending_fields
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, mirror
from contador.graphql.core.payloads import mutation, perform


@strawberry.input(description="A payment, and the account that it was meant for.")
class MovePaymentInput(MendingInput):
    reference: str = doc("The payment's reference.")
    account: strawberry.ID = doc("The right account. It must be kept in the same currency.")
    bill: strawberry.ID | None = doc("A bill there to settle before the oldest debt.", default=None)


@strawberry.type(description="A payment that has gone from one account to another.")
class MovedPayment:
    reference: str = doc("Its reference, which it keeps.")
    day: date = doc("Its day, which it keeps.", name="date")
    amount: Decimal = doc("Its amount.")
    currency: str = doc("The currency of the amounts.")
    from_account: strawberry.ID = doc("The account that it left.", name="fromAccountId")
    from_balance: Decimal = doc("That account's balance afterwards.")
    to_account: strawberry.ID = doc("The account that has it now.", name="toAccountId")
    to_balance: Decimal = doc("That account's balance afterwards.")
    warnings: list[str] = doc("What followed for write-offs, and whether its day is closed.")


@strawberry.type(description="The payment that was moved.")
class MovePaymentPayload(MendingPayload):
    payment: MovedPayment | None = doc("The payment.", default=None)


@strawberry.type
class Mutations:
    @mutation(Permission.KEEP_BOOKS, "Move a payment that was posted to the wrong account.")
    async def move_payment(self, info: Info, input: MovePaymentInput) -> MovePaymentPayload:
        mended, view = await perform(
            info,
            input,
            move_payment,
            input.reference,
            input.account,
            bill=input.bill,
            preview=input.preview,
        )
        payment = mirror(MovedPayment, mended.result)
        return MovePaymentPayload(payment=payment, **mending_fields(mended, view))
