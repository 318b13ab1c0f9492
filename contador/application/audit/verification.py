"""Checks a database from its stored rows up. It repairs nothing and catches nothing up."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import chain, islice

from msgspec import Struct

from contador.adapters.files.signing import SignedDocument
from contador.adapters.log.chains import check_chains, log_hash_at
from contador.application.audit.checkpoints import Checkpoint, check_checkpoints
from contador.application.audit.classes import check_classes
from contador.application.audit.invariants import ledger_violations
from contador.application.core.services import Services
from contador.domain.audit.findings import MOST_PROBLEMS, Problem
from contador.domain.core.errors import ContadorError
from contador.domain.core.messages import message
from contador.projections.access import SUBJECTS
from contador.projections.audit import check_projections


class Verification(Struct, frozen=True):
    """The checks made, and their problems. If the chains fail, the events' sense is not checked."""

    position: int
    checks: list[str]
    problems: list[Problem]


def verify(
    services: Services,
    checkpoints: Sequence[SignedDocument[Checkpoint]] = (),
    trusted_key: str | None = None,
) -> Verification:
    log, always = services.log.view(), {}
    if checkpoints:
        hash_at = partial(log_hash_at, services.log)
        always["checkpoints"] = check_checkpoints(checkpoints, trusted_key, log.position, hash_at)
    return run_checks(
        log.position,
        check_chains(services.log, log.position),
        always=always,
        if_sound={
            "ledger": (
                Problem("ledger", at, message("audit.at_position", position=at, cause=fault))
                for at, fault in ledger_violations(log)
            ),
            "projections": chain(
                check_projections(
                    services.database, services.log, [*services.projector.projections, SUBJECTS]
                ),
                check_classes(services),
            ),
        },
    )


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
