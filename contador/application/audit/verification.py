"""Checks a database from its stored rows up. It repairs nothing and catches nothing up."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain, islice

from msgspec import Struct, structs

from contador.adapters.files.signing import SignedDocument
from contador.adapters.log.chains import check_chains, log_hash_at
from contador.application.audit.checkpoints import Checkpoint, check_checkpoints, check_start
from contador.application.audit.classes import check_classes
from contador.application.audit.invariants import ledger_violations
from contador.application.core.services import Services
from contador.domain.audit.findings import MOST_PROBLEMS, Problem
from contador.domain.core.errors import ContadorError
from contador.domain.core.messages import Message, message
from contador.projections.access import SUBJECTS
from contador.projections.audit.comparing import check_projections


class Verification(Struct, frozen=True):
    """The checks made, and their problems. If the chains fail, the events' sense is not checked.

    `since` is the position of the checkpoint that they started from, if they did.
    """

    position: int
    checks: list[str]
    problems: list[Problem]
    since: int | None = None
    unchecked: list[Message] = []


def verify(
    services: Services,
    checkpoints: Sequence[SignedDocument[Checkpoint]] = (),
    trusted_key: str | None = None,
    since: SignedDocument[Checkpoint] | None = None,
) -> Verification:
    """With `since`, only what came after that checkpoint is checked."""
    log, always = services.log.view(), {}
    if since and (problems := check_start(services, since, trusted_key, log.position)):
        return Verification(log.position, ["checkpoints"], problems)
    if checkpoints or since:
        hash_at = partial(log_hash_at, services.log)
        always["checkpoints"] = check_checkpoints(checkpoints, trusted_key, log.position, hash_at)
    after = since.content.position if since else 0
    projections = [*services.projector.projections, SUBJECTS]
    report = run_checks(
        log.position,
        check_chains(services.log, log.position, max(after, 1)),
        always=always,
        if_sound={
            "ledger": (
                Problem("ledger", at, message("audit.at_position", position=at, cause=fault))
                for at, fault in ledger_violations(log, after)
            ),
            "projections": chain(
                check_projections(services.database, services.log, projections, after),
                () if since else check_classes(services),
            ),
        },
    )
    if not since:
        return report
    unchecked = [
        message("audit.unchecked.events", position=after),
        message("audit.unchecked.rows", position=after),
        message("audit.unchecked.classes"),
    ]
    return structs.replace(report, since=after, unchecked=unchecked)


def run_checks(
    position: int,
    chains: Iterable[Problem],
    *,
    always: Mapping[str, Iterator[Problem]],
    if_sound: Mapping[str, Iterator[Problem]],
) -> Verification:
    problems = list(islice(chains, MOST_PROBLEMS))
    checks = {**always, **({} if problems else if_sound)}
    for name, check in checks.items():
        problems += islice(_to_the_end(name, check), MOST_PROBLEMS)
    return Verification(position, ["chains", *checks], problems)


def _to_the_end(check: str, problems: Iterator[Problem]) -> Iterator[Problem]:
    """A log forged with sound hashes may hold events that no command could have recorded."""
    try:
        yield from problems
    except (ContadorError, ArithmeticError, LookupError, TypeError, ValueError) as error:
        cause = error if isinstance(error, ContadorError) else f"{error!r}."
        yield Problem(check, None, message("audit.contradiction", cause=cause))
