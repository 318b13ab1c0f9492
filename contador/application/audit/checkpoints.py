"""Signed statements of where the log stood, which expose a log cut short or rewritten later."""

from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from functools import partial

from msgspec import Struct

from contador.adapters.files.signing import SignedDocument, key_file_of, public_key_in, sign
from contador.adapters.log.chains import check_chains, log_hash_at
from contador.adapters.log.excerpts import Count, Hash
from contador.application.core.services import Services
from contador.domain.audit.findings import Problem
from contador.domain.core.errors import Conflict, Invalid
from contador.domain.core.messages import message


class Checkpoint(
    Struct, frozen=True, forbid_unknown_fields=True, tag_field="kind", tag="contador.checkpoint/1"
):
    position: Count
    log_hash: Hash
    signed_at: datetime


def take_checkpoint(
    services: Services,
    since: SignedDocument[Checkpoint] | None = None,
    trusted_key: str | None = None,
) -> SignedDocument[Checkpoint]:
    """Sign the log. Its chains are checked first, so that no signature vouches for damage.

    With `since`, they are checked only from that checkpoint on.
    """
    end = services.log.position
    problems = check_start(services, since, trusted_key, end) if since else []
    start = since.content.position if since else 1
    if problems := problems or check_chains(services.log, end, start):
        raise Conflict("audit.nothing_signed", cause=problems[0].message)
    if (digest := log_hash_at(services.log, end)) is None:
        raise Invalid("audit.log_empty")
    return sign(Checkpoint(end, digest.hex(), services.clock()), key_file_of(services.database))


def check_start(
    services: Services, since: SignedDocument[Checkpoint], trusted_key: str | None, end: int
) -> list[Problem]:
    """Why a check may not start from a checkpoint.

    Anyone can sign one, so its key must be the one named or, if none is, this installation's.
    """
    if trusted_key is None and not (trusted_key := public_key_in(key_file_of(services.database))):
        raise Invalid("audit.no_key_to_trust", field="publicKey")
    return list(check_checkpoints([since], trusted_key, end, partial(log_hash_at, services.log)))


def check_checkpoints(
    checkpoints: Sequence[SignedDocument[Checkpoint]],
    trusted_key: str | None,
    end: int,
    hash_at: Callable[[int], bytes | None],
) -> Iterator[Problem]:
    """With the chains sound, the hash at a position stands for every event up to it."""
    agreed = 0
    for signed in sorted(checkpoints, key=lambda signed: signed.content.position):
        position = signed.content.position
        name = message("audit.checkpoint", time=f"{signed.content.signed_at:%Y-%m-%d %H:%M %Z}")
        if fault := signed.fault(trusted_key, name):
            yield Problem("checkpoints", None, fault)
        elif position > end:
            cut = message(
                "audit.log_cut_short", first=end + 1, end=end, checkpoint=name, seen=position
            )
            yield Problem("checkpoints", end + 1, cut)
        elif hash_at(position) == bytes.fromhex(signed.content.log_hash):
            agreed = position
        else:
            rewritten = message(
                "audit.log_rewritten", first=agreed + 1, last=position, checkpoint=name
            )
            yield Problem("checkpoints", position, rewritten)
