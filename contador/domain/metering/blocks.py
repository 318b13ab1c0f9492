"""The stored form of a curve: runs of equal intervals, and a packed column for each channel."""

import threading
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import zstandard
from msgspec import Struct

from contador.domain.metering.curves import MISSING, Curve, Ints

# Below this many bytes, a Zstandard frame's header costs more than it saves.
_WORTH_COMPRESSING = 32


class Column(Struct, frozen=True, array_like=True):
    """Value i is `base + unit * n`, where `planes[k][i]` is byte k of n, lowest first.

    A plane shorter than the column is a Zstandard frame. `missing` has a bit set, highest bit
    first, for each value that was not read; it is empty when all were.
    """

    base: int
    unit: int
    planes: list[bytes]
    missing: bytes


class Block(Struct, frozen=True):
    """Each run is (first instant, seconds per interval, intervals)."""

    runs: list[tuple[int, int, int]]
    columns: dict[str, Column]

    @property
    def start(self) -> int:
        return self.runs[0][0]

    @property
    def end(self) -> int:
        start, seconds, count = self.runs[-1]
        return start + seconds * count

    def touches(self, start: int, end: int) -> bool:
        return any(at < end and start < at + seconds * count for at, seconds, count in self.runs)


class _Codecs(threading.local):
    """Zstandard contexts are costly to make and may not be shared between threads."""

    def __init__(self) -> None:
        self.compress = zstandard.ZstdCompressor(level=1).compress
        self.decompress = zstandard.ZstdDecompressor().decompress


_codecs = _Codecs()


def pack(curve: Curve) -> Block:
    seconds = curve.end - curve.start
    breaks = (curve.start[1:] != curve.end[:-1]) | (seconds[1:] != seconds[:-1])
    firsts = [0, *(np.flatnonzero(breaks) + 1).tolist()]
    runs = [
        (int(curve.start[first]), int(seconds[first]), stop - first)
        for first, stop in zip(firsts, [*firsts[1:], len(curve)], strict=True)
    ]
    columns = {name: _pack_column(values) for name, values in sorted(curve.channels.items())}
    return Block(runs, {name: column for name, column in columns.items() if column})


def unpack(block: Block) -> Curve:
    start, end = _intervals(block.runs)
    channels = {name: _unpack_column(column, len(start)) for name, column in block.columns.items()}
    return Curve(start, end, channels)


def unpack_all(blocks: Sequence[Block]) -> Curve:
    """Blocks that do not overlap. Most often each carries on where the one before it ends."""
    if len(blocks) < 2:
        return unpack(blocks[0]) if blocks else Curve.empty()
    first, seconds, count = blocks[0].runs[0][0], blocks[0].runs[0][1], 0
    names = blocks[0].columns.keys()
    for block in blocks:
        if (
            len(block.runs) > 1
            or block.runs[0][:2] != (first + seconds * count, seconds)
            or block.columns.keys() != names
        ):
            return Curve.joined([unpack(block) for block in blocks])
        count += block.runs[0][2]
    channels = {
        name: np.concatenate(
            [_unpack_column(block.columns[name], block.runs[0][2]) for block in blocks]
        )
        for name in names
    }
    return Curve(*_one_run(first, seconds, count), channels)


@lru_cache(maxsize=16)
def _one_run(first: int, seconds: int, count: int) -> tuple[Ints, Ints]:
    """Meters are mostly read alike, so they share these arrays, which nothing may change."""
    edges = np.arange(first, first + seconds * count + 1, seconds, dtype=np.int64)
    edges.flags.writeable = False
    return edges[:-1], edges[1:]


def _intervals(runs: list[tuple[int, int, int]]) -> tuple[Ints, Ints]:
    return _one_run(*runs[0]) if len(runs) == 1 else _many_runs(tuple(runs))


@lru_cache(maxsize=16)
def _many_runs(runs: tuple[tuple[int, int, int], ...]) -> tuple[Ints, Ints]:
    firsts, lengths, counts = np.array(runs, np.int64).T
    within_run = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
    start = np.repeat(firsts, counts) + within_run * np.repeat(lengths, counts)
    end = start + np.repeat(lengths, counts)
    start.flags.writeable = end.flags.writeable = False
    return start, end


def _pack_column(values: Ints) -> Column | None:
    missing, base = b"", int(values.min())
    if base == MISSING:
        absent = values == MISSING
        if absent.all():
            return None
        missing, base = np.packbits(absent).tobytes(), int(values[~absent].min())
        values = np.where(absent, base, values)
    unit, steps = _in_common_unit(values - base)
    width = (int(steps.max()).bit_length() + 7) // 8
    octets = steps.astype("<i8", copy=False).view(np.uint8).reshape(-1, 8)
    return Column(base, unit, [_squeeze(octets[:, k].tobytes()) for k in range(width)], missing)


def _in_common_unit(steps: Ints) -> tuple[int, Ints]:
    """Meters count in whole Wh or the like, so the first few values nearly always settle it."""
    guess = int(np.gcd.reduce(steps[:32]))
    if guess and ((counts := steps // guess) * guess == steps).all():
        return guess, counts
    unit = int(np.gcd.reduce(steps)) or 1
    return unit, steps // unit


def _squeeze(plane: bytes) -> bytes:
    if len(plane) < _WORTH_COMPRESSING:
        return plane
    return min(plane, _codecs.compress(plane), key=len)


def _unpack_column(column: Column, count: int) -> Ints:
    octets = np.zeros((count, 8), np.uint8)
    for k, plane in enumerate(column.planes):
        raw = plane if len(plane) == count else _codecs.decompress(plane)
        octets[:, k] = np.frombuffer(raw, np.uint8)
    values: Ints = octets.view("<i8").reshape(count)
    values *= column.unit
    if column.base:
        values += column.base
    if column.missing:
        absent = np.unpackbits(np.frombuffer(column.missing, np.uint8), count=count)
        values[absent.astype(bool)] = MISSING
    return values
