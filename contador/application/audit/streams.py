"""The contracts' and accounts' streams on which the ledger's invariants must be checked.

After a checkpoint, the new events of a stream are enough if they plainly rest on no earlier one.
Otherwise the whole stream is given.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import cast

from contador.adapters.log.store import History, LogView
from contador.application.billing.claims import days_billed
from contador.domain.billing.bills import BILLING, PeriodBilled
from contador.domain.core.periods import Period
from contador.domain.ledger.entries import DEPOSITS, LEDGERS, EntryPosted, reference_stream
from contador.projections.core.base import in_pages


def claims_to_check(log: LogView, after: int) -> Iterator[History]:
    for histories in _grown(log, BILLING, after):
        if after:
            contracts = (stream.removeprefix(BILLING) for stream in histories)
            billed = days_billed(log.log.view(after), contracts)
            histories |= log.streams(
                stream
                for stream, since in histories.items()
                if not _claims_new_days(since, billed[stream.removeprefix(BILLING)])
            )
        yield from histories.values()


def movements_to_check(log: LogView, after: int) -> Iterator[History]:
    for histories in _grown(log, LEDGERS, after):
        if after:
            facts = {
                stream: [r.event for r in since if isinstance(r.event, EntryPosted)]
                for stream, since in histories.items()
            }
            references = (fact.reference for own in facts.values() for fact in own)
            uses = LogView(log.log, after).streams(map(reference_stream, references))
            histories |= log.streams(
                stream
                for stream, own in facts.items()
                if any(uses[reference_stream(f.reference)] or _rests_on_others(f) for f in own)
            )
        yield from histories.values()


def _grown(log: LogView, prefix: str, after: int) -> Iterator[dict[str, History]]:
    """The events after a position of the streams with a prefix, a page of streams at a time."""
    if after:
        for names in in_pages(sorted(set(log.grown_streams(prefix, after)))):
            yield log.streams_after(names, after)
    else:
        for keys in log.keys(prefix):
            yield log.streams(prefix + key for key in keys)


def _claims_new_days(since: History, billed: Sequence[Period]) -> bool:
    if not all(isinstance(recorded.event, PeriodBilled) for recorded in since):
        return False
    periods = sorted([*billed, *(cast(PeriodBilled, r.event).period for r in since)])
    return all(first.until <= second.start for first, second in pairwise(periods))


def _rests_on_others(fact: EntryPosted) -> bool:
    return fact.reverses is not None or bool(fact.write_off) or fact.debit == DEPOSITS
