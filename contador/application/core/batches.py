"""Long work that comes in pieces, which workers share if there are any."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from itertools import chain, islice, tee
from typing import Any, ClassVar, Generic, TypeVar, Union, get_args

import msgspec
from msgspec.msgpack import decode, encode

from contador.adapters.log.store import LogView
from contador.adapters.package.discovery import modules_of
from contador.application.core.services import Services
from contador.domain.core.events import CommandMeta, E, Recorded

P = TypeVar("P")
R = TypeVar("R")


class BatchTask(msgspec.Struct, Generic[P, R], frozen=True, tag=True, tag_field="work"):
    """Work that is done in pieces of type P, each with a result of type R.

    Its fields are all that another process needs. A piece must be safe to do twice.
    """

    # Whether a single piece is worth sending away.
    heavy: ClassVar[bool] = False

    def begin(self, services: Services) -> Callable[[P], R]:
        """What does a piece. It may keep things from one piece to the next."""
        raise NotImplementedError


def share(services: Services, task: BatchTask[P, R], pieces: Iterable[P]) -> Iterator[tuple[P, R]]:
    """Each piece with its result, in order."""
    rest = iter(pieces)
    first = list(islice(rest, 2))
    to_return, to_do = tee(chain(first, rest))
    if services.workers and (len(first) > 1 or task.heavy):
        encoded, (_, result_type) = encode((type(task).__module__, task)), _types(task)
        answers = services.workers.map(encoded, map(encode, to_do), performer(services, encoded))
        results: Iterator[R] = (decode(answer, type=result_type) for answer in answers)
    else:
        results = map(task.begin(services), to_do)
    return zip(to_return, results, strict=True)


def written(log: LogView, meta: CommandMeta, kind: type[E], *, after: int) -> Iterator[Recorded[E]]:
    """What a run really did. A worker may commit a piece, and die before it has said so."""
    for page in log.pages(kind, after=after):
        yield from (recorded for recorded in page if recorded.key == meta.key)


def performer(services: Services, encoded: bytes) -> Callable[[bytes], bytes]:
    """Does the encoded pieces of an encoded task, which it begins with the first of them."""
    module, fields = decode(encoded, type=tuple[str, msgspec.Raw])
    # A process that has just started imports the module that defines the task, whichever it is.
    modules_of("contador.application", lambda name: name == module)
    task = decode(fields, type=Union[tuple(BatchTask.__subclasses__())])  # noqa: UP007
    piece_type, _ = _types(task)
    begin_once = cache(lambda: task.begin(services))
    return lambda piece: encode(begin_once()(decode(piece, type=piece_type)))


def _types(task: Any) -> tuple[Any, ...]:
    """Those of its pieces and of their results."""
    return get_args(task.__orig_bases__[0])
