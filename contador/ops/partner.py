"""The second process of a long run. See `contador.adapters.partner`."""

import os
import sys

from contador.adapters.process.executor import received, send
from contador.application.audit import replay  # noqa: F401  Kinds of work.
from contador.application.billing import issuing as billing  # noqa: F401  Kinds of work.
from contador.application.core.batches import performer
from contador.ops.tuning import tune
from contador.ops.wiring import open_services


def main() -> None:
    tune()
    messages = received(sys.stdin.buffer)
    with open_services(os.fsdecode(next(messages))) as services:
        perform = performer(services, next(messages))
        for piece in messages:
            send(sys.stdout.buffer, perform(piece))


if __name__ == "__main__":
    main()
