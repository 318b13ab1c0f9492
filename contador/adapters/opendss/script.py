"""A user's OpenDSS files as commands that reach nothing outside the model.

OpenDSS never sees the files. Each command is taken apart, checked against the vocabulary and
written afresh, with values that can hold no file name, variable, comment or second command.
"""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from contador.adapters.files.text import as_utf8, read_bytes
from contador.adapters.opendss import vocabulary as known
from contador.domain.core.errors import ContadorError, Invalid
from contador.domain.core.messages import message

_QUOTED = r"""\"[^"]*"|'[^']*'|\([^)]*\)|\[[^\]]*\]|\{[^}]*\}"""
_BARE = r"""(?:(?!//)[^\s,=!"'(\[{])+"""
_PAIR = re.compile(rf"[\s,]*(?:({_BARE})\s*=\s*)?({_QUOTED}|{_BARE})")
_END = re.compile(r"[\s,]*(?:$|!|//)")
_NAME = re.compile(r"[\w.+\-#$&:]+")
_VALUE = re.compile(r"(?:(?!//)[\w ,.+\-#$&:*/^|%])*")
_MOST_LINES, _DEEPEST = 500_000, 20

Pairs = list[tuple[str, str]]


class DssCommand(NamedTuple):
    verb: str
    kind: str
    name: str
    pairs: Pairs

    def __str__(self) -> str:
        target = [f"{self.kind}.{self.name}"] if self.kind else []
        written = (
            f"{key}={value}" if _NAME.fullmatch(value) else f"{key}=[{value}]"
            for key, value in self.pairs
        )
        return " ".join([self.verb, *target, *written])


class DssScript:
    """A model's checked commands. `passed_over` names those that do not change the circuit."""

    def __init__(self, main: Path, encoding: str | None) -> None:
        self.commands: list[DssCommand] = []
        self.passed_over: list[str] = []
        self._root, self._encoding = main.parent.resolve(), encoding
        self._active: tuple[str, str] | None = None
        self._lines, self._open = 0, list[Path]()
        self._read(self._inside(self._root, main.name))

    def _read(self, file: Path) -> None:
        if file in self._open or len(self._open) == _DEEPEST:
            raise Invalid("hosting.dss.redirect_loop", file=file.name)
        self._open.append(file)
        commented = False
        for number, line in enumerate(self._text(file).splitlines(), 1):
            commented = commented or line.lstrip().startswith("/*")
            try:
                self._count(1)
                if not commented and (pairs := list(_pairs(re.sub(r"^\s*~", "more ", line)))):
                    self._take(pairs, file.parent)
            except ContadorError as error:
                at_line = message("hosting.dss.at_line", file=file.name, line=number, cause=error)
                raise type(error)(at_line) from None
            commented = commented and "*/" not in line
        self._open.pop()

    def _take(self, pairs: Pairs, folder: Path) -> None:
        (key, word), *rest = pairs
        verb = word.lower()
        if key.count(".") > 1:
            target, _, prop = key.rpartition(".")
            self._edit("edit", target, [(prop, word), *rest], folder)
        elif key:
            raise Invalid("hosting.dss.unknown_command", command=key)
        elif verb in ("redirect", "compile") and rest:
            self._read(self._inside(folder, rest[0][1]))
        elif verb in ("new", "edit", "batchedit") and rest:
            self._edit(verb, rest[0][1], rest[1:], folder)
        elif verb in ("more", "m") and self._active:
            self._edit("edit", ".".join(self._active), rest, folder)
        elif verb in known.SWITCHING and rest:
            values = zip(("term", "cond"), rest[1:], strict=False)
            given = [(prop, _value(prop, value)) for prop, (_, value) in values]
            self.commands.append(DssCommand(verb, *_target(rest[0][1]), given))
        elif verb in ("set", "solve"):
            for option, value in rest:
                self._set(option, value)
        elif verb in ("clear", "clearall"):
            self.commands = [
                kept for kept in self.commands if "defaultbasefrequency" in dict(kept.pairs)
            ]
        elif verb in known.IDLE_COMMANDS:
            self.passed_over.append(verb)
        elif not (len(verb) > 3 and "calcvoltagebases".startswith(verb)):
            raise Invalid("hosting.dss.unknown_command", command=word)

    def _set(self, option: str, value: str) -> None:
        name = _completed(option, (*known.OPTIONS, *known.IDLE_OPTIONS))
        if name is None:
            raise Invalid("hosting.dss.unknown_option", option=option or value)
        if name in known.OPTIONS:
            self.commands.append(DssCommand("set", "", "", [(name, _value(name, value))]))

    def _edit(self, verb: str, target: str, pairs: Pairs, folder: Path) -> None:
        if (kind := target.partition(".")[0].lower()) in known.IDLE_CLASSES:
            self._active = kind, ""
            self.passed_over.append(kind)
            return
        if verb == "batchedit" and target.endswith("..*"):
            kind, name = _target(target[:-2] + "all")[0], ".*"
        elif verb == "batchedit":
            raise Invalid("hosting.dss.partial_batchedit")
        else:
            kind, name = _target(target)
        self._active = ("vsource", "source") if kind == "circuit" else (kind, name)
        names, index, checked = known.PROPERTIES[kind], -1, list[tuple[str, str]]()
        for key, value in pairs:
            prop = _completed(key, names) if key else next(iter(names[index + 1 :]), None)
            if prop is None:
                raise Invalid(
                    "hosting.dss.unknown_property", element=f"{kind}.{name}", property=key or value
                )
            index = names.index(prop)
            if prop in known.FILES:
                checked += self._shape(prop, self._inside(folder, value), checked)
            elif kind == "loadshape" and "=" in value:
                numbers = self._array(list(_pairs(value)), folder)
                if prop != "qmult" and not any(key == "npts" for key, _ in checked):
                    checked.append(("npts", _value("npts", str(len(numbers)))))
                checked.append((prop, _joined(numbers)))
            elif prop == "action" and not value.lower().startswith("n"):
                raise Invalid("hosting.dss.action_writes", action=value)
            elif prop != "memorymapping":
                checked.append((prop, _value(prop, value)))
        self.commands.append(DssCommand(verb, kind, name, checked))

    def _shape(self, prop: str, file: Path, before: Pairs) -> Pairs:
        """A shape's numbers from a file. With an interval of 0, its first column is the hours."""
        timed = any(key.endswith("interval") and not value.strip("0.") for key, value in before)
        columns = ["hour", "mult"] if timed else ["mult"]
        if prop.endswith("csvfile"):
            series = [self._column(file, index) for index in range(len(columns))]
        else:
            numbers = self._binary(prop, file)
            series = [numbers[index :: len(columns)] for index in range(len(columns))]
        stated = [] if "npts" in dict(before) else [("npts", _value("npts", str(len(series[0]))))]
        return [*stated, *zip(columns, map(_joined, series), strict=True)]

    def _array(self, pairs: Pairs, folder: Path) -> list[float]:
        """An array from a file, written such as (file=shape.csv, col=2, header=yes)."""
        (how, name), *rest = pairs
        options = {key.lower()[:3]: value.lower() for key, value in rest}
        if how.lower() in ("sngfile", "dblfile"):
            return self._binary(how.lower(), self._inside(folder, name))
        if how.lower() != "file" or not re.fullmatch("[1-9][0-9]{0,3}", options.get("col", "1")):
            raise Invalid("hosting.dss.bad_array")
        header = options.get("hea", "no")[:1] in ("y", "t")
        return self._column(self._inside(folder, name), int(options.get("col", 1)) - 1, header)

    def _column(self, file: Path, index: int, header: bool = False) -> list[float]:
        numbers, skipped = [], 1 if header else 0
        for number, line in enumerate(self._text(file).splitlines()[skipped:], 1 + skipped):
            try:
                if cells := line.replace(",", " ").split():
                    numbers.append(float(cells[index]))
            except (IndexError, ValueError):
                raise Invalid("hosting.dss.no_number", file=file.name, line=number) from None
        self._count(len(numbers) // 50)
        return numbers

    def _binary(self, how: str, file: Path) -> list[float]:
        data, size = read_bytes(file), 4 if how == "sngfile" else 8
        self._count(len(data) // size // 50)
        return list(np.frombuffer(data, f"<f{size}", len(data) // size).tolist())

    def _text(self, file: Path) -> str:
        return as_utf8(file.name, read_bytes(file), self._encoding).decode()

    def _count(self, lines: int) -> None:
        self._lines += lines
        if self._lines > _MOST_LINES:
            raise Invalid("hosting.dss.too_large")

    def _inside(self, folder: Path, name: str) -> Path:
        """A file inside the model's folder. As on Windows, either slash will do, and any case."""
        outside = Invalid("hosting.dss.outside_folder", file=name)
        if re.match(r"[/\\]|[A-Za-z]:", name):
            raise outside
        path = folder
        for part in re.split(r"[/\\]+", name):
            if path.is_dir() and part not in (present := [entry.name for entry in path.iterdir()]):
                part = min(
                    (entry for entry in present if entry.lower() == part.lower()), default=part
                )
            if not (path := (path / part[:255]).resolve()).is_relative_to(self._root):
                raise outside
        if not path.is_file():
            raise Invalid("hosting.dss.no_file", file=name)
        return path


def _pairs(line: str) -> Iterator[tuple[str, str]]:
    """Each value, out of its quotes, with its name if it has one."""
    at = 0
    while not _END.match(line, at):
        if not (match := _PAIR.match(line, at)):
            raise Invalid("hosting.dss.unreadable", text=line[at:].strip()[:60])
        key, value, at = match[1] or "", match[2], match.end()
        yield key, value[1:-1].strip() if value[0] in "\"'([{" else value


def _target(text: str) -> tuple[str, str]:
    kind, _, name = text.partition(".")
    if kind.lower() not in known.PROPERTIES:
        raise Invalid("hosting.dss.unknown_class", element=text, classes=sorted(known.PROPERTIES))
    if not _NAME.fullmatch(name):
        raise Invalid("hosting.dss.bad_name", element=text)
    return kind.lower(), name


def _completed(start: str, names: Sequence[str]) -> str | None:
    start = start.lower()
    completions = (name for name in names if start and name.startswith(start))
    return start if start in names else next(completions, None)


def _value(prop: str, text: str) -> str:
    value = " ".join(re.sub("[\"']", " ", text).split())
    if not _VALUE.fullmatch(value):
        raise Invalid("hosting.dss.bad_value", value=text[:60], property=prop)
    most = known.LARGEST.get(prop)
    if most and not (re.fullmatch("[0-9]{1,7}", value) and 0 < int(value) <= most):
        raise Invalid("hosting.dss.bad_count", property=prop, most=most)
    return value


def _joined(numbers: Sequence[float]) -> str:
    if not np.isfinite(numbers).all():
        raise Invalid("hosting.dss.shape_not_numeric")
    return " ".join(map(repr, numbers))
