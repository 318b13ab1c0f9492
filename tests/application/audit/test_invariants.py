from datetime import date
from decimal import Decimal

from contador.application.audit.invariants import ledger_violations
from contador.domain.core.events import CommandMeta
from contador.domain.ledger.closings import BooksClosed
from contador.domain.ledger.entries import FOLLOW_UP_SIDES, SIDES, EntryPosted, Kind


def entry(kind, reference, amount, **more):
    debit, credit = (SIDES | FOLLOW_UP_SIDES)[kind]
    same = {"account": "A", "day": date(2025, 1, 1), "currency": "EUR"}
    money = {"amount": Decimal(amount), "debit": debit, "credit": credit}
    return EntryPosted(kind=kind, reference=reference, **same, **money, **more)


def test_too_great_a_recovery_half_a_move_and_a_closing_backwards_are_found(services):
    uow = services.log.begin(CommandMeta(actor="clerk"))
    uow.add(
        entry(Kind.WRITE_OFF, "W", 10),
        entry(Kind.WRITE_BACK, "B", 6, write_off="W"),
        entry(Kind.RECOVERY, "R", 5, write_off="W"),
        entry(Kind.PAYMENT, "P", 5, moved_from=["B"]),
        BooksClosed(until=date(2025, 2, 1)),
        BooksClosed(until=date(2025, 1, 1)),
    )
    uow.commit()
    violations = ledger_violations(services.log.view())
    assert [(position, fault.code) for position, fault in violations] == [
        (3, "audit.ledger.exceeds_write_off"),
        (4, "audit.ledger.half_moved"),
        (6, "audit.ledger.closed_backwards"),
    ]
