"""Signed statements of where the log stood, which expose a log cut short or rewritten later."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime

from msgspec import Struct

from contador.adapters.files.signing import Signed, key_file_of, sign
from contador.adapters.log.chains import check_chains, log_hash_at
from contador.adapters.log.excerpts import Count, Hash
from contador.application.core.services import Services
from contador.domain.audit.findings import Problem
from contador.domain.core.errors import Conflict, Invalid


class Checkpoint(
    Struct, frozen=True, forbid_unknown_fields=True, tag_field="kind", tag="contador.checkpoint/1"
):
    position: Count
    log_hash: Hash
    signed_at: datetime


def take_checkpoint(services: Services) -> Signed[Checkpoint]:
    """The chains are checked first, so that no signature vouches for a damaged log."""
    end = services.log.position
    if problems := check_chains(services.log, end):
        raise Conflict(f"Nothing was signed. {problems[0].message} See: contador audit verify")
    if (digest := log_hash_at(services.log, end)) is None:
        raise Invalid("The log is empty, so there is nothing to sign.")
    return sign(Checkpoint(end, digest.hex(), services.clock()), key_file_of(services.database))


def check_checkpoints(
    checkpoints: Sequence[Signed[Checkpoint]],
    trusted_key: str | None,
    end: int,
    hash_at: Callable[[int], bytes | None],
) -> Iterator[Problem]:
    """With the chains sound, the hash at a position stands for every event up to it."""
    agreed = 0
    for signed in sorted(checkpoints, key=lambda each: each.content.position):
        position = signed.content.position
        name = f"checkpoint of {signed.content.signed_at:%Y-%m-%d %H:%M %Z}"
        if fault := signed.fault(trusted_key):
            yield Problem("checkpoints", None, f"The {name} {fault}.")
        elif position > end:
            yield Problem(
                "checkpoints",
                end + 1,
                f"The log was cut short at position {end + 1}: it ends at {end}, but the {name} "
                f"saw it reach {position}.",
            )
        elif hash_at(position) == bytes.fromhex(signed.content.log_hash):
            agreed = position
        else:
            yield Problem(
                "checkpoints",
                position,
                f"The log was rewritten somewhere from position {agreed + 1} to {position}: it is "
                f"not the one that the {name} signed.",
            )
