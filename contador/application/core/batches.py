"""Long work that comes in pieces, which workers share if there are any."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice, tee
from typing import Any, ClassVar, Generic, TypeVar, Union, get_args

import msgspec
from msgspec.msgpack import decode, encode

from contador.adapters.log.store import LogView
from contador.application.core.services import Services
from contador.domain.core.events import CommandMeta, E, Recorded

P = TypeVar("P")
R = TypeVar("R")


class BatchTask(msgspec.Struct, Generic[P, R], frozen=True, tag=True, tag_field="work"):
    """Its fields are all that another process needs. A piece must be safe to do twice."""

    # Whether a single piece is worth sending away.
    heavy: ClassVar[bool] = False

    def begin(self, services: Services) -> Callable[[P], R]:
        """What does a piece. It may keep things from one piece to the next."""
        raise NotImplementedError


def share(services: Services, work: BatchTask[P, R], pieces: Iterable[P]) -> Iterator[tuple[P, R]]:
    """Each piece with its result, in order."""
    rest = iter(pieces)
    first = list(islice(rest, 2))
    mine, theirs = tee(chain(first, rest))
    if services.workers and (len(first) > 1 or work.heavy):
        order, (_, result) = encode(work), _types(work)
        answers = services.workers.map(order, map(encode, theirs), performer(services, order))
        results: Iterator[R] = (decode(each, type=result) for each in answers)
    else:
        results = map(work.begin(services), theirs)
    return zip(mine, results, strict=True)


def written(log: LogView, meta: CommandMeta, kind: type[E], *, after: int) -> Iterator[Recorded[E]]:
    """What a run really did. A worker may commit a piece, and die before it has said so."""
    for page in log.pages(kind, after=after):
        yield from (each for each in page if each.key == meta.key)


def performer(services: Services, order: bytes) -> Callable[[bytes], bytes]:
    """Does the pieces of an order, as they travel. It begins with the first of them."""
    work = decode(order, type=Union[tuple(BatchTask.__subclasses__())])  # noqa: UP007
    begun: list[Callable[[Any], Any]] = []

    def perform(piece: bytes) -> bytes:
        if not begun:
            begun.append(work.begin(services))
        return encode(begun[0](decode(piece, type=_types(work)[0])))

    return perform


def _types(work: Any) -> tuple[Any, ...]:
    return get_args(work.__orig_bases__[0])
