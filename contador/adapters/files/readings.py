"""A file of readings in any layout. It is read once, and then given out a meter at a time."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Protocol

import numpy as np

from contador.adapters.files import cups
from contador.adapters.files.ahead import ahead
from contador.adapters.files.clocks import Clock
from contador.adapters.files.intervals import IntervalBuilder, Intervals
from contador.adapters.files.layouts.base import TIMES, Columns, Form, ReadingOptions, Rows
from contador.adapters.files.layouts.recognition import rows_of
from contador.adapters.files.layouts.vocabulary import ACTIVE_UNITS, FIELDS
from contador.adapters.files.parts import Watcher, parts_of
from contador.adapters.files.places import FilePosition
from contador.adapters.files.spool import MeterRows, Spool
from contador.adapters.files.tables import LINE, coded, nothing_in
from contador.adapters.files.text import Spelling
from contador.domain.core.errors import ContadorError, Invalid, suggest
from contador.domain.core.names import identifier
from contador.domain.core.periods import zone
from contador.domain.metering.curves import ESTIMATED, KWH, MISSING, Curve, Ints
from contador.domain.metering.readings import Delivery

__all__ = ["ReadingOptions", "ReadingsFile", "open_readings"]

MOST_ROWS_OF_A_METER = 10_000_000
_MADRID, _CANARY = "Europe/Madrid", "Atlantic/Canary"
# A row is known by its part and its line, in one number.
_LINE_BITS = 32
# Reading the file is about this share of an import's time.
_READING_SHARE = 0.5


class KnownMeters(Protocol):
    def timezones(self, meters: Sequence[str]) -> Mapping[str, str | None]: ...
    def interval_seconds(self, meter: str, near: int) -> int | None: ...


@contextmanager
def open_readings(
    path: Path, options: ReadingOptions, spelling: Spelling, watcher: Watcher = lambda share: None
) -> Iterator["ReadingsFile"]:
    """A refusal raised inside that names a row is given that row's place in the file."""
    file = ReadingsFile(options, watcher)
    try:
        file.read(path, spelling)
        yield file
    except ContadorError as error:
        if error.row is None:
            raise
        raise file.place(error.row, error.field).blamed_for(error) from None
    finally:
        file.close()


class ReadingsFile:
    def __init__(self, options: ReadingOptions, watcher: Watcher) -> None:
        for name in set(options.columns).difference(FIELDS):
            raise Invalid(f'--column has no "{name}". {suggest(name, FIELDS)}')
        if options.unit not in (None, *ACTIVE_UNITS):
            raise Invalid(f"--unit must be one of {', '.join(ACTIVE_UNITS)}.", field="unit")
        if options.timezone:
            zone(options.timezone)
        self.notices: list[str] = []
        self.forms: list[Form] = []
        self._options, self._watcher, self._spool = options, watcher, Spool()
        self._clocks = cache(Clock)
        self._numbers: dict[str, int] = {}
        self._spellings: dict[str, int] = {}
        self._meter = options.meter and identifier(options.meter, field="meter")
        self._last: tuple[object, list[Ints], Intervals] | None = None

    def close(self) -> None:
        self._spool.close()

    def read(self, path: Path, spelling: Spelling) -> None:
        def watch(share: float) -> None:
            self._watcher(share * _READING_SHARE)

        for part in parts_of(path, spelling.encoding, self.notices, watch):
            before = len(self.forms)
            for rows in rows_of(part, self._options, spelling):
                if len(self.forms) == before:
                    self.forms.append(rows.form)
                self._put_aside(rows)
            if len(self.forms) == before:
                part.pass_over("has no readings in a layout that is known")
        if not self.forms:
            raise nothing_in(path, self.notices)
        self._note_meters()

    def place(self, row: int, field: str | None) -> FilePosition:
        form = self.forms[row >> _LINE_BITS]
        column = form.headers.get("time" if field == "start" else field or "")
        return FilePosition(form.part, row % 2**_LINE_BITS, column, form.counting)

    def deliveries(self, known: KnownMeters) -> Iterator[Delivery]:
        names = [self._meter] if self._meter else list(self._numbers)
        done, total, delivered = 0, int(self._spool.counts.sum()), False
        for batch in ahead(self._spool.batches()):
            meters = [names[number] for number in batch]
            others = [] if self._meter else filter(None, map(cups.other_spelling, meters))
            timezones = known.timezones([*meters, *set(others).difference(self._numbers)])
            for meter, (number, rows) in zip(meters, batch.items(), strict=True):
                if not timezones.get(meter) and (other := self._contracted(meter, timezones)):
                    meter = other
                if delivery := self._delivery(meter, rows, timezones.get(meter), known):
                    delivered = True
                    yield delivery
                done += int(self._spool.counts[number])
            self._watcher(_READING_SHARE + (1 - _READING_SHARE) * done / total)
        if not delivered:
            raise Invalid(f"{self.forms[0].part}: no row has a value.")

    def _contracted(self, meter: str, timezones: Mapping[str, str | None]) -> str | None:
        """The same CUPS as a contract spells it."""
        other = cups.other_spelling(meter)
        if not other or not timezones.get(other) or other in self._numbers:
            return None
        self._notice("A CUPS was matched to its contract with or without the ending 0F.")
        return other

    def _put_aside(self, rows: Rows) -> None:
        part, lines = len(self.forms) - 1, rows.columns[LINE]
        numbers = np.zeros(len(lines), np.int64)
        if rows.meters is not None:
            distinct, codes = coded(rows.meters)
            texts = distinct.to_list()
            for code, text in enumerate(texts):
                try:
                    if text not in self._spellings:
                        self._number(text)
                except ContadorError as error:
                    error.row = (part << _LINE_BITS) + int(lines[(codes == code).argmax()])
                    raise
            if not self._meter:
                numbers = np.array([self._spellings[text] for text in texts])[codes]
        self._spool.add(part, numbers, rows.columns)
        if self._spool.counts.max() > MOST_ROWS_OF_A_METER:
            raise Invalid(
                f"{rows.form.part} has over {MOST_ROWS_OF_A_METER:,} rows of one meter. Split it."
            )

    def _number(self, text: str) -> None:
        meter = identifier(text, field="meter")
        self._spellings[text] = self._numbers.setdefault(meter, len(self._numbers))
        if self._meter and len(self._numbers) > 1:
            earliest = next(iter(self._numbers))
            if meter not in (earliest, cups.other_spelling(earliest)):
                raise Invalid(
                    f"The file holds more meters than {earliest}, so --meter cannot name it.",
                    field="meter",
                )

    def _note_meters(self) -> None:
        if self._meter and self._numbers and self._meter not in self._numbers:
            self._notice(f"The file's meter {next(iter(self._numbers))} was read as {self._meter}.")
        if wrong := list(filter(cups.mistyped, [self._meter] if self._meter else self._numbers)):
            others = f", nor do those of {len(wrong) - 1:,} more" if len(wrong) > 1 else ""
            self._notice(
                f"The control letters of the CUPS {wrong[0]} do not fit its digits{others}. "
                "Check it for a typing error."
            )

    def _delivery(
        self, meter: str, parts: MeterRows, contracted: str | None, known: KnownMeters
    ) -> Delivery | None:
        curves, places, inferred, timezone = [], [], False, None
        for part, columns in parts:
            form, rows = self.forms[part], columns[LINE].astype(np.int64) + (part << _LINE_BITS)
            implied = _MADRID if form.spanish and contracted != _CANARY else contracted
            timezone = self._options.timezone or implied
            intervals = self._intervals(form, columns, rows, timezone, meter, known)
            curve, inferred = _curve(form, columns, intervals), inferred or intervals.inferred
            if curve.channels[KWH].min() == MISSING:
                read = curve.channels[KWH] != MISSING
                self._notice(f"Rows with no value in {form.part} were left as gaps.")
                curve, rows = curve[read], rows[read]
            curves.append(curve)
            places.append(rows)
        if len(parts) > 1:
            curve, rows = _one_after_another(curves), np.concatenate(places)
        if not len(curve):
            return None
        return Delivery.sorted(meter, curve, rows, timezone=timezone, lengths_inferred=inferred)

    def _intervals(
        self,
        form: Form,
        columns: Columns,
        rows: Ints,
        timezone: str | None,
        meter: str,
        known: KnownMeters,
    ) -> Intervals:
        """Most meters in a file have the same times as the one before."""
        key, times = (form, timezone, *columns), [columns[n] for n in TIMES if n in columns]
        if self._last and self._last[0] == key and all(map(np.array_equal, self._last[1], times)):
            return self._last[2]
        clock, asked = self._clocks(timezone) if timezone else None, []

        def stored_step(near: int) -> int | None:
            asked.append(near)
            return known.interval_seconds(meter, near)

        found = IntervalBuilder(form, self._options, clock, columns, rows, stored_step).intervals()
        self._last = None if asked else (key, times, found)
        return found

    def _notice(self, text: str) -> None:
        if text not in self.notices:
            self.notices.append(text)


def _curve(form: Form, columns: Columns, intervals: Intervals) -> Curve:
    start, end, _ = intervals
    channels = {name: each for name, each in columns.items() if name != LINE and name not in TIMES}
    for name in form.powers.intersection(channels):
        power = channels[name]
        energy = np.rint(np.where(power == MISSING, 0, power) * ((end - start) / 3600))
        energy = np.clip(energy, -(2**62), 2**62).astype(np.int64)
        channels[name] = np.where(power == MISSING, MISSING, energy)
    if ESTIMATED in channels:
        marked = channels.pop(ESTIMATED) == 1
        channels |= {ESTIMATED: marked.astype(np.int64)} if marked.any() else {}
    return Curve(start, end, channels)


def _one_after_another(curves: list[Curve]) -> Curve:
    names = dict.fromkeys(name for curve in curves for name in curve.channels)
    channels = {name: np.concatenate([curve.channel(name) for curve in curves]) for name in names}
    if ESTIMATED in channels:
        channels[ESTIMATED] = np.maximum(channels[ESTIMATED], 0)
    start, end = (np.concatenate([getattr(c, name) for c in curves]) for name in ("start", "end"))
    return Curve(start, end, channels)
