"""The write-backs and recoveries to post, or to reverse, after an account's entries change."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from contador.domain.ledger.entries import Entry, Kind, balance_of, total, unreversed
from contador.domain.ledger.receivables import FollowUp, Receivables

# A kind, a write-off, and the entry that it follows from.
_Key = tuple[Kind, str | None, str | None]


class FollowUpChanges(NamedTuple):
    """`to_reverse` has the day of the reversal for each entry's position."""

    to_reverse: dict[int, date]
    to_post: list[FollowUp]


def follow_up_changes(stored: Sequence[Entry], added: Sequence[Entry]) -> FollowUpChanges:
    """What brings the posted follow-ups into line with the entries, once some are added."""
    posted, due = _posted(stored), _due(Receivables([*stored, *added]).follow_ups)
    new_causes = {entry.reference for entry in added}
    day_of_change = max(entry.day for entry in added)
    changes = FollowUpChanges({}, [])
    for key in dict.fromkeys([*posted, *due]):
        right = total(follow_up.amount for follow_up in due[key])
        lacking = right - balance_of(posted[key])
        if lacking < 0:
            lacking = right
            for entry in posted[key]:
                changes.to_reverse[entry.position] = max(entry.day, day_of_change)
        if lacking:
            last = due[key][-1]
            day = last.day if last.follows in new_causes else max(last.day, day_of_change)
            changes.to_post.append(last._replace(amount=lacking, day=day))
    return changes


def are_posted(follow_ups: Sequence[FollowUp], entries: Sequence[Entry]) -> bool:
    """Whether the entries hold exactly the follow-ups that are due."""
    posted, due = _posted(entries), _due(follow_ups)
    return all(
        total(follow_up.amount for follow_up in due[key]) == balance_of(posted[key])
        for key in {*posted, *due}
    )


def _posted(entries: Sequence[Entry]) -> defaultdict[_Key, list[Entry]]:
    posted: defaultdict[_Key, list[Entry]] = defaultdict(list)
    for entry in unreversed(entries):
        if entry.write_off:
            posted[entry.kind, entry.write_off, entry.follows].append(entry)
    return posted


def _due(follow_ups: Sequence[FollowUp]) -> defaultdict[_Key, list[FollowUp]]:
    due: defaultdict[_Key, list[FollowUp]] = defaultdict(list)
    for follow_up in follow_ups:
        due[follow_up.kind, follow_up.write_off, follow_up.follows].append(follow_up)
    return due
