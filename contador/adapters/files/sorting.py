"""An external sort, which gives a file's rows back meter by meter in little memory."""

from collections.abc import Iterator
from contextlib import contextmanager
from tempfile import SpooledTemporaryFile, gettempdir
from typing import Any, NamedTuple

import numpy as np

from contador.adapters.files.layouts.base import Columns
from contador.domain.core.errors import StorageFailure
from contador.domain.metering.curves import MISSING, Ints

HELD_BYTES = 16 * 2**20
ROWS_AT_ONCE = 500_000
_METERS_AT_ONCE = 5000
_METER = "meter"


class PartRows(NamedTuple):
    """One part's rows for some meters. Those of `meters[i]` start at `edges[i]`, in file order."""

    part: int
    meters: list[int]
    edges: list[int]
    columns: Columns


class _SortedRun(NamedTuple):
    """Rows of one part, in order of meter. Each column has an offset in the file and a type."""

    part: int
    rows: int
    columns: dict[str, tuple[int, np.dtype[Any]]]


class _RunSlice(NamedTuple):
    run: _SortedRun
    first: int
    stop: int


class RowSorter:
    """Keeps rows in a temporary file. Meters are numbered from 0; `counts` has each one's rows."""

    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(HELD_BYTES)  # noqa: SIM115 - It lasts until `close`.
        self._runs: list[_SortedRun] = []
        self.counts: Ints = np.zeros(0, np.int64)

    def close(self) -> None:
        with _disk():
            self._file.close()

    def add(self, part: int, meters: Ints, columns: Columns) -> None:
        counts = np.bincount(meters, minlength=len(self.counts))
        counts[: len(self.counts)] += self.counts
        self.counts, offsets = counts, {}
        with _disk():
            for name, values in _by_meter({_METER: meters.astype(np.uint32), **columns}).items():
                offsets[name] = self._file.seek(0, 2), values.dtype
                self._file.write(np.ascontiguousarray(values).data)
        self._runs.append(_SortedRun(part, len(meters), offsets))

    def batches(self) -> Iterator[list[PartRows]]:
        """All the rows of some meters at a time."""
        bounds = self._bounds()
        slices: list[list[_RunSlice]] = [[] for _ in bounds[1:]]
        for run in self._runs:
            cuts = self._read(run, _METER, 0, run.rows).searchsorted(bounds)
            for batch in np.flatnonzero(np.diff(cuts)):
                slices[batch].append(_RunSlice(run, int(cuts[batch]), int(cuts[batch + 1])))
        for batch_slices in slices:
            by_part: dict[int, list[_RunSlice]] = {}
            for piece in batch_slices:
                by_part.setdefault(piece.run.part, []).append(piece)
            yield [self._part_rows(part, pieces) for part, pieces in by_part.items()]

    def _part_rows(self, part: int, pieces: list[_RunSlice]) -> PartRows:
        columns = _by_meter(self._joined(pieces))
        meters = columns.pop(_METER)
        firsts = np.append(0, np.flatnonzero(meters[1:] != meters[:-1]) + 1)
        return PartRows(part, meters[firsts].tolist(), [*firsts.tolist(), len(meters)], columns)

    def _bounds(self) -> Ints:
        """The first meter of each batch, and then the number of meters."""
        weights = np.maximum(self.counts, ROWS_AT_ONCE // _METERS_AT_ONCE)
        batch = (weights.cumsum() - weights) // ROWS_AT_ONCE
        firsts = np.flatnonzero(np.diff(batch, prepend=-1))
        return np.append(firsts, len(self.counts)).astype(np.uint32)

    def _joined(self, pieces: list[_RunSlice]) -> Columns:
        names = dict.fromkeys(name for run, _, _ in pieces for name in run.columns)
        return {
            name: np.concatenate([self._read(run, name, *span) for run, *span in pieces])
            for name in names
        }

    def _read(self, run: _SortedRun, name: str, first: int, stop: int) -> Ints:
        if name not in run.columns:
            return np.full(stop - first, MISSING)
        position, kind = run.columns[name]
        with _disk():
            self._file.seek(position + first * kind.itemsize)
            return np.frombuffer(self._file.read((stop - first) * kind.itemsize), kind)


def _by_meter(columns: Columns) -> Columns:
    meters = columns[_METER]
    if (meters[1:] >= meters[:-1]).all():
        return columns
    # NumPy sorts 16-bit numbers by radix, many times faster than wider ones.
    keys = meters - meters.min()
    order = np.argsort(keys.astype(np.uint16) if keys.max() < 2**16 else keys, kind="stable")
    return {name: values[order] for name, values in columns.items()}


@contextmanager
def _disk() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StorageFailure("files.no_temporary_space", folder=gettempdir(), cause=error) from None
