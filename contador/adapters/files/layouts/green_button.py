"""Green Button: each usage point's series of readings, as the channels of one curve."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import polars as pl

from contador.adapters.files.layouts.base import (
    END_OFFSET,
    END_WALL,
    OFFSET,
    WALL,
    Form,
    ReadingOptions,
    Rows,
)
from contador.adapters.files.layouts.feed import ESTIMATES, READING_FIELDS, FeedEntry, entries_of
from contador.adapters.files.parts import FilePart
from contador.adapters.files.places import FilePosition
from contador.adapters.files.tables import LINE
from contador.domain.metering.curves import (
    ESTIMATED,
    EXPORT_KWH,
    KVAH,
    KVARH,
    KWH,
    MISSING,
    Ints,
    Mask,
)

_WATTS, _DELIVERED, _RECEIVED = "38", "1", "19"
_CHANNELS = {
    ("72", _DELIVERED): KWH,
    ("72", _RECEIVED): EXPORT_KWH,
    (_WATTS, _DELIVERED): KWH,
    (_WATTS, _RECEIVED): EXPORT_KWH,
    ("73", _DELIVERED): KVARH,
    ("71", _DELIVERED): KVAH,
}
_INTERVALS, _REGISTERS = ("0", "4"), ("1", "3", "9")
_ELECTRICITY, _EXTREMES = ("0", "1", "2"), ("8", "9")
_LARGEST, _LEAP = 2e15, 100


class _ChannelSeries(NamedTuple):
    """Intervals of one channel, in millionths. Of two for a channel, the lower `rank` is read."""

    channel: str
    rank: tuple[bool, bool, float]
    lines: Ints
    start: Ints
    end: Ints
    values: Ints
    estimated: Mask


def green_button_rows(part: FilePart, options: ReadingOptions) -> Iterator[Rows]:
    entries = entries_of(part)
    owners = {kind: _Owners(entries, kind) for kind in ("MeterReading", "UsagePoint")}
    kinds = [each for each in entries if each.kind == "ReadingType"]
    types = {link: each for each in kinds for link in each.links.get("self", [])}
    blocks: dict[FeedEntry | None, dict[FeedEntry, list[FeedEntry]]] = {}
    for block in (each for each in entries if each.readings):
        reading = owners["MeterReading"].of(block)
        related = reading.links.get("related", []) if reading else []
        kind = next((types[link] for link in related if link in types), _only(kinds))
        point = owners["UsagePoint"].of(reading or block)
        if kind is None or (point is None and owners["UsagePoint"].several):
            raise FilePosition(part.name, block.line).error(
                "no link says which ReadingType and UsagePoint these readings have."
            )
        blocks.setdefault(point, {}).setdefault(kind, []).append(block)
    form = Form(part=part.name, layout="Green Button")
    for point, by_type in blocks.items():
        found = [_series(part, point, kind, some) for kind, some in by_type.items()]
        if columns := _curve(part, [each for each in found if each and len(each.lines)]):
            meter = re.sub("^urn:uuid:", "", point.facts.get("id", "") if point else "")
            if not options.meter and meter:
                part.notices.append("A usage point's id names its meter, unless --meter does.")
            elif not options.meter:
                raise FilePosition(part.name, 1).error(
                    "it names no meter. Name it with --meter ID."
                )
            meters = pl.repeat(meter, len(columns[KWH]), eager=True) if meter else None
            yield Rows(form, meters if len(blocks) > 1 or not options.meter else None, columns)


class _Owners:
    """The entries of one kind, by the links through which others belong to them."""

    def __init__(self, entries: list[FeedEntry], kind: str) -> None:
        found = [each for each in entries if each.kind == kind]
        self._only, self.several = _only(found), len(found) > 1
        self._links: dict[str, FeedEntry | None] = {}
        for each in found:
            for link in {*each.links.get("self", []), *each.links.get("related", [])}:
                self._links[link] = None if link in self._links else each

    def of(self, entry: FeedEntry) -> FeedEntry | None:
        for link in (*entry.links.get("self", []), *entry.links.get("up", [])):
            steps = link.split("/")
            for count in range(len(steps), max(len(steps) - 5, 0), -1):
                if owner := self._links.get("/".join(steps[:count])):
                    return owner
        return self._only


def _only(entries: list[FeedEntry]) -> FeedEntry | None:
    return entries[0] if len(entries) == 1 else None


def _series(
    part: FilePart, point: FeedEntry | None, kind: FeedEntry, blocks: list[FeedEntry]
) -> _ChannelSeries | None:
    facts, place = kind.facts, FilePosition(part.name, kind.line)
    unit, flow = facts.get("uom", ""), facts.get("flowDirection", "").lstrip("0") or _DELIVERED
    behaviour, watts = facts.get("accumulationBehaviour") or "0", unit == _WATTS
    register = behaviour in _REGISTERS and not watts
    channel = _CHANNELS.get((unit, flow))
    electric = facts.get("commodity", "0") in _ELECTRICITY
    electric &= not point or point.facts.get("kind", "0") == "0"
    summed = facts.get("dataQualifier") not in _EXTREMES
    if not (channel and electric and summed and (watts or register or behaviour in _INTERVALS)):
        part.notices.append(
            f"Not read: the ReadingType in {place} is not electricity delivered or received "
            f"(uom {unit[:9]}, flowDirection {facts.get('flowDirection', '')[:9]})."
        )
        return None
    power, length = facts.get("powerOfTenMultiplier") or "0", facts.get("intervalLength", "")
    if not re.fullmatch("-?1?[0-9]", power):
        raise place.error(f'"{power[:60]}" is not a powerOfTenMultiplier.')
    table = np.concatenate([np.frombuffer(each.readings) for each in blocks])
    lines, start, seconds, figures, quality = table.reshape(-1, READING_FIELDS).T
    seconds = np.where(
        seconds < 0, int(length) if re.fullmatch("[0-9]{1,9}", length) else 0, seconds
    )
    figures = figures * 10.0 ** (int(power) + 3) * (seconds / 3600 if watts else 1)
    if (huge := np.abs(figures) > _LARGEST).any():
        raise FilePosition(part.name, int(lines[huge.argmax()])).error("the value is too large.")
    estimated = np.where(quality < 0, facts.get("defaultQuality") in ESTIMATES, quality > 0)
    lines, start, end, values = np.rint([lines, start, start + seconds, figures]).astype(np.int64)
    rank = watts, register, float(np.median(seconds))
    series = _ChannelSeries(channel, rank, lines, start, end, values, estimated)
    return _differences(part, series) if register else series


def _differences(part: FilePart, register: _ChannelSeries) -> _ChannelSeries:
    """A register is read at the end of each period. Its first value only starts the count."""
    order = np.lexsort((register.values, register.end))
    lines, at, values = register.lines[order], register.end[order], register.values[order]
    estimated, used, seconds = register.estimated[order], np.diff(values), np.diff(at)
    # A meter may answer 0 just after it restarts, so a rise from 0 is trusted only if it is usual.
    leaps = (values[:-1] == 0) & (used > _LEAP * np.sort(used)[-2:-1].sum())
    if (unsafe := (used < 0) | ((seconds == 0) & (used > 0)) | (leaps & (len(used) > 1))).any():
        raise FilePosition(part.name, int(lines[unsafe.argmax() + 1])).error(
            "the register falls or jumps here, so its differences are not energy. The feed does "
            "not say whether it rolled over or was reset: record its values as register readings."
        )
    kept = seconds > 0
    lines, start, end, used = np.array([lines[1:], at[:-1], at[1:], used])[:, kept]
    estimated = (estimated[1:] | estimated[:-1])[kept]
    return _ChannelSeries(register.channel, register.rank, lines, start, end, used, estimated)


def _curve(part: FilePart, found: list[_ChannelSeries]) -> dict[str, Ints]:
    frames = {}
    for channel in dict.fromkeys(each.channel for each in found):
        rivals = [each for each in found if each.channel == channel]
        best = min(each.rank for each in rivals)
        frames[channel] = pl.concat(
            pl.DataFrame(
                dict(zip((LINE, WALL, END_WALL, channel, ESTIMATED), each[2:], strict=True))
            )
            for each in rivals
            if each.rank == best
        )
        for each in (each for each in rivals if each.rank != best):
            place = FilePosition(part.name, int(each.lines[0]))
            part.notices.append(f"Not read: a second, coarser series of {channel} from {place}.")
    if KWH not in frames:
        return {}
    curve, times = frames.pop(KWH), [WALL, END_WALL]
    for channel, frame in frames.items():
        distinct = frame.unique([*times, channel], maintain_order=True)
        if len(twice := distinct.filter(distinct.select(times).is_duplicated())):
            raise FilePosition(part.name, twice[LINE][1]).error(
                "the interval repeats with another value."
            )
        if len(strays := distinct.join(curve, times, "anti")):
            place = FilePosition(part.name, strays[LINE][0])
            part.notices.append(
                f"Not read: {len(strays):,} values of {channel} from {place}, "
                "whose intervals have no energy delivered."
            )
        curve = curve.join(distinct.drop(LINE), times, "left", maintain_order="left")
        curve = curve.with_columns(
            pl.col(ESTIMATED) | pl.col(f"{ESTIMATED}_right").fill_null(False)
        ).drop(f"{ESTIMATED}_right")
    columns = {c.name: c.cast(pl.Int64).fill_null(MISSING).to_numpy() for c in curve}
    return columns | dict.fromkeys((OFFSET, END_OFFSET), np.zeros(len(curve), np.int64))
