"""What changed in a bill and why, as a person reads it and as a script does."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from contador.adapters.log.store import LogView
from contador.application.billing.stale_bills import Correction
from contador.application.billing.versions import Explanation
from contador.ops.cli.access.events import event_json, print_events
from contador.ops.cli.output import count, plain, print_table, say

_MOST_CAUSES = 10


def explained_json(log: LogView, change: Correction | Explanation) -> dict[str, Any]:
    return {**plain(change), "causes": [event_json(e) for e in log.at(change.causes).values()]}


def print_explained(log: LogView, change: Correction | Explanation) -> None:
    rows = [(each.what, each.before or "none", each.after or "none") for each in change.differences]
    print_table(["What", *_headings(rows)], rows)
    say()
    if not change.causes:
        say("No new event is behind it.")
        return
    say(f"Caused by {count(len(change.causes), 'event')}:")
    print_events(log.at(change.causes[:_MOST_CAUSES]).values())
    if len(change.causes) > _MOST_CAUSES:
        say("--json lists the others.")


def movement(before: Decimal, after: Decimal, currency: str) -> str:
    return f"{before:,f} to {after:,f} {currency} ({after - before:+,f})"


def _headings(rows: Sequence[Sequence[str]]) -> list[str]:
    """Figures are aligned right, unless there is a sentence among them, which must wrap."""
    wordy = any(len(text) > 30 for row in rows for text in row[1:])
    return [name + ("~" if wordy else ">") for name in ("Before", "After")]
