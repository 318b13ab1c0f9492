"""Messages as a reader of English sees them."""

import re
from contextlib import contextmanager

import pytest

from contador.adapters.wording import Door, Wording
from contador.domain.core.errors import ContadorError

_TERMINAL = Wording("en", Door.CLI)


def english(value):
    """A message, a refusal, or the messages in a list, as the command line words them."""
    return _TERMINAL.throughout(value.message if isinstance(value, ContadorError) else value)


@contextmanager
def refusing(kind, pattern):
    """As `pytest.raises(kind, match=pattern)`, with the pattern sought in the English."""
    with pytest.raises(kind) as raised:
        yield raised
    assert re.search(pattern, english(raised.value)), english(raised.value)
