"""Rows put aside on disk, and given back meter by meter in whatever order they came."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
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

# For each part in which a meter has rows, those rows in the file's order.
MeterRows = list[tuple[int, Columns]]


class _SortedRun(NamedTuple):
    """Rows of one part, in order of meter. Each column has a place in the file and a type."""

    part: int
    rows: int
    columns: dict[str, tuple[int, np.dtype[Any]]]


class Spool:
    """Meters are numbered from 0. `counts` has the rows of each."""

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
        self.counts, placed = counts, {}
        with _disk():
            for name, values in _by_meter({_METER: meters.astype(np.uint32), **columns}).items():
                placed[name] = self._file.seek(0, 2), values.dtype
                self._file.write(np.ascontiguousarray(values).data)
        self._runs.append(_SortedRun(part, len(meters), placed))

    def batches(self) -> Iterator[dict[int, MeterRows]]:
        bounds = self._bounds()
        slices: list[list[tuple[_SortedRun, int, int]]] = [[] for _ in bounds[1:]]
        for run in self._runs:
            cuts = self._read(run, _METER, 0, run.rows).searchsorted(bounds)
            for batch in np.flatnonzero(np.diff(cuts)):
                slices[batch].append((run, int(cuts[batch]), int(cuts[batch + 1])))
        for some in slices:
            by_part: dict[int, list[tuple[_SortedRun, int, int]]] = {}
            for each in some:
                by_part.setdefault(each[0].part, []).append(each)
            found: dict[int, MeterRows] = {}
            for part, pieces in by_part.items():
                columns = _by_meter(self._joined(pieces))
                meters = columns.pop(_METER)
                edges = [0, *(np.flatnonzero(meters[1:] != meters[:-1]) + 1).tolist(), len(meters)]
                for first, stop in pairwise(edges):
                    rows = {name: values[first:stop] for name, values in columns.items()}
                    found.setdefault(int(meters[first]), []).append((part, rows))
            yield dict(sorted(found.items()))

    def _bounds(self) -> Ints:
        """The first meter of each batch, and then the number of meters."""
        weights = np.maximum(self.counts, ROWS_AT_ONCE // _METERS_AT_ONCE)
        batch = (weights.cumsum() - weights) // ROWS_AT_ONCE
        firsts = np.flatnonzero(np.diff(batch, prepend=-1))
        return np.append(firsts, len(self.counts)).astype(np.uint32)

    def _joined(self, pieces: list[tuple[_SortedRun, int, int]]) -> Columns:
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
        raise StorageFailure(
            f"The file's rows cannot be put aside in {gettempdir()}: {error.strerror}. Nothing was "
            "imported. Free some space there, or name another folder with TMPDIR."
        ) from None
