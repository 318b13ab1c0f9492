"""What a revision of prices changes, as a person reads it."""

from collections.abc import Sequence

from contador.adapters.wording import phrase
from contador.application.tariffs.prices import PriceChange
from contador.ops.cli.output import headings, print_table, say

_MOST_SHOWN = 40


def print_changes(changes: Sequence[PriceChange]) -> None:
    """Changes to stored prices come first, since they are the ones to check."""
    shown = sorted(changes, key=lambda change: not change.alters)[:_MOST_SHOWN]
    if shown:
        columns = headings("Tariff", "Region", "Price", "From", "Until", "Stored>", "New>")
        print_table(columns, map(_row, shown))
    if more := len(changes) - len(shown):
        say(
            phrase(
                "… and {count:number} more price; --json lists them all.",
                "… and {count:number} more prices; --json lists them all.",
                count=more,
            )
        )


def region_name(region: str | None) -> str:
    return region or phrase("all", context="regions")


def price_counts(added: int, changed: int) -> str:
    return phrase(
        "{count:number} price added and {changed:number} changed",
        "{count:number} prices added and {changed:number} changed",
        count=added,
        changed=changed,
    )


def _row(change: PriceChange) -> list[object]:
    price = [change.tariff, region_name(change.region), change.name]
    return [*price, change.start, change.until, change.old, change.new]
