"""What an audit finds wrong."""

from msgspec import Struct

from contador.domain.core.messages import Message

# One act of tampering can spoil every event after it, and the first findings are the useful ones.
MOST_PROBLEMS = 20


class Problem(Struct, frozen=True):
    """One thing that is wrong: the check that failed, and the event at fault, if one is."""

    check: str
    position: int | None
    message: Message
