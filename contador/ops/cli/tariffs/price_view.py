"""What a revision of prices would change, as a person reads it."""

from collections.abc import Sequence

from contador.application.tariffs.prices import PriceChange
from contador.ops.cli.output import count, print_table, say

_MOST_SHOWN = 40


def print_changes(changes: Sequence[PriceChange]) -> None:
    """Changes to stored prices come first, since they are the ones to check."""
    rows = [
        (each.tariff, each.region or "all", each.name, each.start, each.until, each.old, each.new)
        for each in sorted(changes, key=lambda each: not each.alters)[:_MOST_SHOWN]
    ]
    if rows:
        print_table(["Tariff", "Region", "Price", "From", "Until", "Stored>", "New>"], rows)
    if len(changes) > _MOST_SHOWN:
        say(f"… and {count(len(changes) - _MOST_SHOWN, 'more price')}; --json lists them all.")


def changes_summary(changes: Sequence[PriceChange]) -> str:
    added = sum(each.old is None for each in changes)
    return f"{count(added, 'price')} added and {len(changes) - added:,} changed"
