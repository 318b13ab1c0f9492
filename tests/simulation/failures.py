"""How a check says that it has failed."""


class Failure(AssertionError):
    """`check` names the rule that was broken. Shrinking keeps to that one."""

    def __init__(self, check, *details):
        super().__init__(f"Not true: {check}. " + " ".join(map(str, details)))
        self.check = check


def require(check, holds, *details):
    if not holds:
        raise Failure(check, *details)


def expect(check, got, wanted, *details):
    if got != wanted:
        raise Failure(check, *details, f"\n  got    {got}\n  wanted {wanted}")
