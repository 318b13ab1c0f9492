"""What an audit finds wrong."""

from msgspec import Struct

# One act of tampering can spoil every event after it, and the first findings are the useful ones.
MOST_PROBLEMS = 20


class Problem(Struct, frozen=True):
    """`check` names the check that failed, and `position` the event at fault, if one is."""

    check: str
    position: int | None
    message: str
