"""The stored form of a curve: runs of equal intervals, and a packed column for each channel."""

import threading
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import zip_longest

import numpy as np
import zstandard
from msgspec import Struct

from contador.domain.metering.curves import MISSING, Curve, Ints, Mask

# Below this many bytes, a Zstandard frame's header costs more than it saves.
_WORTH_COMPRESSING = 32
# As many as stay in the processor's cache.
_VALUES_AT_ONCE = 32_000
# Python adds up fewer bytes than this sooner than NumPy starts.
_WORTH_NUMPY = 400
# The numbers that need one more byte than those below them.
_WIDER_FROM = 256 ** np.arange(8, dtype=np.int64)

# The first instant, the seconds per interval, and the number of intervals.
Run = tuple[int, int, int]


class Column(Struct, frozen=True, array_like=True, gc=False):
    """Value i is `base + unit * n`, where `planes[k][i]` is byte k of n, lowest first.

    A plane shorter than the column is a Zstandard frame. `missing` has a bit set, highest bit
    first, for each value that was not read; it is empty when all were.
    """

    base: int
    unit: int
    planes: list[bytes]
    missing: bytes


# Stands for the column of a block that lacks a channel.
_UNREAD = Column(MISSING, 1, [], b"")


class Block(Struct, frozen=True, gc=False):
    runs: list[Run]
    columns: dict[str, Column]

    @property
    def start(self) -> int:
        return self.runs[0][0]

    @property
    def end(self) -> int:
        start, seconds, count = self.runs[-1]
        return start + seconds * count

    @property
    def intervals(self) -> int:
        runs = self.runs
        return runs[0][2] if len(runs) == 1 else sum(run[2] for run in runs)

    def touches(self, start: int, end: int) -> bool:
        for at, seconds, count in self.runs:
            if start < at + seconds * count:
                return at < end
        return False

    def total(self, name: str) -> int | None:
        """The sum of a channel in millionths, or None if it was never read."""
        if (column := self.columns.get(name)) is None:
            return None
        count, steps = self.intervals, 0
        if column.missing:
            return int(_unpack_column(column, count).sum(where=~_absent(column, count)))
        for plane in reversed(column.planes):
            raw = plane if len(plane) == count else _codecs.decompress(plane)
            steps <<= 8
            steps += sum(raw) if count < _WORTH_NUMPY else int(np.frombuffer(raw, np.uint8).sum())
        return column.base * count + column.unit * steps


class _Codecs(threading.local):
    """Zstandard contexts are costly to make and may not be shared between threads."""

    def __init__(self) -> None:
        self.compress = zstandard.ZstdCompressor(level=1).compress
        self.decompress = zstandard.ZstdDecompressor().decompress


_codecs = _Codecs()


def pack(curve: Curve) -> Block:
    return pack_each([curve])[0]


def pack_each(curves: Sequence[Curve]) -> list[Block]:
    """A block for each curve. Those that share their arrays of times are packed together."""
    alike: defaultdict[tuple[object, ...], list[int]] = defaultdict(list)
    for index, curve in enumerate(curves):
        alike[id(curve.start), id(curve.end), *curve.channels].append(index)
    blocks = [Block([], {})] * len(curves)
    for indexes in alike.values():
        model = curves[indexes[0]]
        runs, at_once = _runs_of(model), _VALUES_AT_ONCE // len(model) + 1
        for first in range(0, len(indexes), at_once):
            some = indexes[first : first + at_once]
            for index in some:
                blocks[index] = Block(runs, {})
            for name in sorted(model.channels):
                table = np.array([curves[index].channels[name] for index in some], np.int64)
                for index, column in zip(some, _pack_columns(table), strict=True):
                    if column is not None:
                        blocks[index].columns[name] = column
    return blocks


def unpack(block: Block) -> Curve:
    start, end = _intervals(block.runs)
    channels = {name: _unpack_column(column, len(start)) for name, column in block.columns.items()}
    return Curve(start, end, channels)


def unpack_all(blocks: Sequence[Block]) -> Curve:
    """Blocks that do not overlap. Most often each comes after the one before it."""
    if len(blocks) < 2:
        return unpack(blocks[0]) if blocks else Curve.empty()
    runs = joined_runs([run for block in blocks for run in block.runs])
    counts = [block.intervals for block in blocks]
    channels = {
        name: _unpack_columns([block.columns.get(name, _UNREAD) for block in blocks], counts)
        for name in {name: None for block in blocks for name in block.columns}
    }
    curve = Curve(*_intervals(runs), channels)
    return curve if runs == sorted(runs) else curve[curve.start.argsort()]


def joined_runs(runs: Iterable[Run]) -> list[Run]:
    """The same intervals, with one run for each row of runs that carry on from one another."""
    joined: list[Run] = []
    first = length = total = 0
    for at, seconds, count in runs:
        if seconds == length and at == first + length * total:
            total += count
            continue
        if total:
            joined.append((first, length, total))
        first, length, total = at, seconds, count
    return [*joined, (first, length, total)] if total else joined


@lru_cache(maxsize=64)
def _one_run(first: int, seconds: int, count: int) -> tuple[Ints, Ints]:
    """Meters are mostly read alike, so they share these arrays, which nothing may change."""
    edges = np.arange(first, first + seconds * count + 1, seconds, dtype=np.int64)
    edges.flags.writeable = False
    return edges[:-1], edges[1:]


def _intervals(runs: list[Run]) -> tuple[Ints, Ints]:
    return _one_run(*runs[0]) if len(runs) == 1 else _many_runs(tuple(runs))


@lru_cache(maxsize=16)
def _many_runs(runs: tuple[Run, ...]) -> tuple[Ints, Ints]:
    firsts, lengths, counts = np.array(runs, np.int64).T
    within_run = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
    start = np.repeat(firsts, counts) + within_run * np.repeat(lengths, counts)
    end = start + np.repeat(lengths, counts)
    start.flags.writeable = end.flags.writeable = False
    return start, end


def _runs_of(curve: Curve) -> list[Run]:
    seconds = curve.end - curve.start
    breaks = (curve.start[1:] != curve.end[:-1]) | (seconds[1:] != seconds[:-1])
    firsts = [0, *(np.flatnonzero(breaks) + 1).tolist()]
    return [
        (int(curve.start[first]), int(seconds[first]), stop - first)
        for first, stop in zip(firsts, [*firsts[1:], len(curve)], strict=True)
    ]


def _pack_columns(table: Ints) -> list[Column | None]:
    """One for each row of a table, or None for a row of which no value was read."""
    rows, count = table.shape
    bases, missing = table.min(axis=1, keepdims=True), [b""] * rows
    if bases.min() == MISSING:
        absent = table == MISSING
        bases = np.where(absent, table.max(axis=1, keepdims=True), table).min(axis=1, keepdims=True)
        table = np.where(absent, bases, table)
        missing = [bits.tobytes() if bits.any() else b"" for bits in np.packbits(absent, axis=1)]
    units, steps = _in_common_units(table - bases)
    widths = _WIDER_FROM.searchsorted(steps.max(axis=1), "right")
    if count < _WORTH_COMPRESSING:
        # A base takes several bytes of a short column, so it is 0 where that adds no plane.
        lifted = steps + bases // units
        is_free = (bases > 0) & (bases % units == 0)
        is_free[_WIDER_FROM.searchsorted(lifted.max(axis=1), "right") > widths] = False
        bases, steps = np.where(is_free, 0, bases), np.where(is_free, lifted, steps)
    octets = steps.astype("<i8", copy=False).view(np.uint8).reshape(-1, 8)
    planes = [octets[:, k].tobytes() for k in range(widths.max())]
    columns: list[Column | None] = []
    numbers = zip(bases.ravel().tolist(), units.ravel().tolist(), widths.tolist(), strict=True)
    for row, (base, unit, width) in enumerate(numbers):
        own = [plane[row * count : (row + 1) * count] for plane in planes[:width]]
        if count >= _WORTH_COMPRESSING:
            own = [min(plane, _codecs.compress(plane), key=len) for plane in own]
        columns.append(None if base == MISSING else Column(base, unit, own, missing[row]))
    return columns


def _in_common_units(steps: Ints) -> tuple[Ints, Ints]:
    """Meters count in whole Wh or the like, so the first few values nearly always settle it."""
    units = np.gcd.reduce(steps[:, :32], axis=1, keepdims=True).clip(min=1)
    # NumPy divides by one number several times as fast as by many.
    counts = steps // (int(units[0, 0]) if (units == units[0]).all() else units)
    if steps.shape[1] > 32:
        unsettled = (counts * units != steps).any(axis=1) | ~steps[:, :32].any(axis=1)
        if unsettled.any():
            units[unsettled] = np.gcd.reduce(steps[unsettled], axis=1, keepdims=True).clip(min=1)
            counts[unsettled] = steps[unsettled] // units[unsettled]
    return units, counts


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
        values[_absent(column, count)] = MISSING
    return values


def _unpack_columns(columns: Sequence[Column], counts: Sequence[int]) -> Ints:
    """The values of several columns, one after another. Their planes are joined first."""
    octets, decompress = np.zeros((sum(counts), 8), np.uint8), _codecs.decompress
    planes = zip_longest(*[column.planes for column in columns], fillvalue=b"")
    for k, parts in enumerate(planes):
        raw = [
            part if len(part) == count else decompress(part) if part else bytes(count)
            for part, count in zip(parts, counts, strict=True)
        ]
        octets[:, k] = np.frombuffer(b"".join(raw), np.uint8)
    values: Ints = octets.view("<i8").reshape(-1)
    units = [column.unit for column in columns]
    values *= units[0] if len(set(units)) == 1 else np.array(units).repeat(counts)
    if any(bases := [column.base for column in columns]):
        values += np.array(bases).repeat(counts)
    for index, column in enumerate(columns):
        if column.missing:
            first, count = sum(counts[:index]), counts[index]
            values[first : first + count][_absent(column, count)] = MISSING
    return values


def _absent(column: Column, count: int) -> Mask:
    return np.unpackbits(np.frombuffer(column.missing, np.uint8), count=count).astype(bool)
