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

_QUOTED = r"""\"[^"]*"|'[^']*'|\([^)]*\)|\[[^\]]*\]|\{[^}]*\}"""
_BARE = r"""(?:(?!//)[^\s,=!"'(\[{])+"""
_PAIR = re.compile(rf"[\s,]*(?:({_BARE})\s*=\s*)?({_QUOTED}|{_BARE})")
_END = re.compile(r"[\s,]*(?:$|!|//)")
_NAME = re.compile(r"[\w.+\-#$&:]+")
_VALUE = re.compile(r"(?:(?!//)[\w ,.+\-#$&:*/^|%])*")
_MOST_LINES, _DEEPEST = 500_000, 20

Pairs = list[tuple[str, str]]


class Command(NamedTuple):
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


class Script:
    """`passed_over` names what was left out because it does not change the circuit."""

    def __init__(self, main: Path, encoding: str | None) -> None:
        self.commands: list[Command] = []
        self.passed_over: list[str] = []
        self._root, self._encoding = main.parent.resolve(), encoding
        self._active: tuple[str, str] | None = None
        self._lines, self._open = 0, list[Path]()
        self._read(self._inside(self._root, main.name))

    def _read(self, file: Path) -> None:
        if file in self._open or len(self._open) == _DEEPEST:
            raise Invalid(f"{file.name} redirects to itself.")
        self._open.append(file)
        commented = False
        for number, line in enumerate(self._text(file).splitlines(), 1):
            commented = commented or line.lstrip().startswith("/*")
            try:
                self._count(1)
                if not commented and (pairs := list(_pairs(re.sub(r"^\s*~", "more ", line)))):
                    self._take(pairs, file.parent)
            except ContadorError as error:
                raise type(error)(f"{file.name}, line {number}: {error}") from None
            commented = commented and "*/" not in line
        self._open.pop()

    def _take(self, pairs: Pairs, folder: Path) -> None:
        (key, word), *rest = pairs
        verb = word.lower()
        if key.count(".") > 1:
            target, _, prop = key.rpartition(".")
            self._edit("edit", target, [(prop, word), *rest], folder)
        elif key:
            raise Invalid(f'"{key}" is not a command that a model may use.')
        elif verb in ("redirect", "compile") and rest:
            self._read(self._inside(folder, rest[0][1]))
        elif verb in ("new", "edit", "batchedit") and rest:
            self._edit(verb, rest[0][1], rest[1:], folder)
        elif verb in ("more", "m") and self._active:
            self._edit("edit", ".".join(self._active), rest, folder)
        elif verb in known.SWITCHING and rest:
            keys = ("term", "cond")
            given = [(k, _value(k, v)) for k, (_, v) in zip(keys, rest[1:], strict=False)]
            self.commands.append(Command(verb, *_target(rest[0][1]), given))
        elif verb in ("set", "solve"):
            for option, value in rest:
                self._set(option, value)
        elif verb in ("clear", "clearall"):
            self.commands = [c for c in self.commands if "defaultbasefrequency" in dict(c.pairs)]
        elif verb in known.IDLE_COMMANDS:
            self.passed_over.append(verb)
        elif not (len(verb) > 3 and "calcvoltagebases".startswith(verb)):
            raise Invalid(f'"{word}" is not a command that a model may use.')

    def _set(self, option: str, value: str) -> None:
        name = _completed(option, (*known.OPTIONS, *known.IDLE_OPTIONS))
        if name is None:
            raise Invalid(f'"{option or value}" is not an option that a model may set.')
        if name in known.OPTIONS:
            self.commands.append(Command("set", "", "", [(name, _value(name, value))]))

    def _edit(self, verb: str, target: str, pairs: Pairs, folder: Path) -> None:
        if (kind := target.partition(".")[0].lower()) in known.IDLE_CLASSES:
            self._active = kind, ""
            self.passed_over.append(kind)
            return
        if verb == "batchedit" and target.endswith("..*"):
            kind, name = _target(target[:-2] + "all")[0], ".*"
        elif verb == "batchedit":
            raise Invalid("batchedit may only take a whole class, as in load..*")
        else:
            kind, name = _target(target)
        self._active = ("vsource", "source") if kind == "circuit" else (kind, name)
        names, place, checked = known.PROPERTIES[kind], -1, list[tuple[str, str]]()
        for key, value in pairs:
            prop = _completed(key, names) if key else next(iter(names[place + 1 :]), None)
            if prop is None:
                raise Invalid(f'{kind}.{name} has no property "{key or value}".')
            place = names.index(prop)
            if prop in known.FILES:
                checked += self._shape(prop, self._inside(folder, value), checked)
            elif kind == "loadshape" and "=" in value:
                numbers = self._array(list(_pairs(value)), folder)
                if prop != "qmult" and not any(key == "npts" for key, _ in checked):
                    checked.append(("npts", _value("npts", str(len(numbers)))))
                checked.append((prop, _joined(numbers)))
            elif prop == "action" and not value.lower().startswith("n"):
                raise Invalid(f'action={value} would write a file. Only "normalize" is allowed.')
            elif prop != "memorymapping":
                checked.append((prop, _value(prop, value)))
        self.commands.append(Command(verb, kind, name, checked))

    def _shape(self, prop: str, file: Path, before: Pairs) -> Pairs:
        """A shape with an interval of 0 has its hours in the first column."""
        timed = any(k.endswith("interval") and not v.strip("0.") for k, v in before)
        columns = ["hour", "mult"] if timed else ["mult"]
        if prop.endswith("csvfile"):
            found = [self._column(file, place) for place in range(len(columns))]
        else:
            numbers = self._binary(prop, file)
            found = [numbers[place :: len(columns)] for place in range(len(columns))]
        stated = [] if "npts" in dict(before) else [("npts", _value("npts", str(len(found[0]))))]
        return [*stated, *zip(columns, map(_joined, found), strict=True)]

    def _array(self, pairs: Pairs, folder: Path) -> list[float]:
        """Such as (file=shape.csv, col=2, header=yes)."""
        (how, name), *rest = pairs
        options = {key.lower()[:3]: value.lower() for key, value in rest}
        if how.lower() in ("sngfile", "dblfile"):
            return self._binary(how.lower(), self._inside(folder, name))
        if how.lower() != "file" or not re.fullmatch("[1-9][0-9]{0,3}", options.get("col", "1")):
            raise Invalid("Write an array in a file as (file=NAME col=1 header=no).")
        header = options.get("hea", "no")[:1] in ("y", "t")
        return self._column(self._inside(folder, name), int(options.get("col", 1)) - 1, header)

    def _column(self, file: Path, place: int, header: bool = False) -> list[float]:
        found = []
        for number, line in enumerate(self._text(file).splitlines()[header:], 1 + header):
            try:
                if cells := line.replace(",", " ").split():
                    found.append(float(cells[place]))
            except (IndexError, ValueError):
                raise Invalid(f"{file.name}, line {number} lacks a number.") from None
        self._count(len(found) // 50)
        return found

    def _binary(self, how: str, file: Path) -> list[float]:
        data, size = read_bytes(file), 4 if how == "sngfile" else 8
        self._count(len(data) // size // 50)
        return list(np.frombuffer(data, f"<f{size}", len(data) // size).tolist())

    def _text(self, file: Path) -> str:
        return as_utf8(file.name, read_bytes(file), self._encoding).decode()

    def _count(self, lines: int) -> None:
        self._lines += lines
        if self._lines > _MOST_LINES:
            raise Invalid("The model is too large for one transformer's feeder.")

    def _inside(self, folder: Path, name: str) -> Path:
        """Models come from Windows, so either slash will do, and any case."""
        outside = Invalid(f'"{name}" is outside the model\'s folder.')
        if re.match(r"[/\\]|[A-Za-z]:", name):
            raise outside
        path = folder
        for part in re.split(r"[/\\]+", name):
            if path.is_dir() and part not in (present := [each.name for each in path.iterdir()]):
                part = min((each for each in present if each.lower() == part.lower()), default=part)
            if not (path := (path / part[:255]).resolve()).is_relative_to(self._root):
                raise outside
        if not path.is_file():
            raise Invalid(f'There is no file "{name}" in the model\'s folder.')
        return path


def _pairs(line: str) -> Iterator[tuple[str, str]]:
    """Each value, out of its quotes, with its name if it has one."""
    at = 0
    while not _END.match(line, at):
        if not (found := _PAIR.match(line, at)):
            raise Invalid(f'"{line[at:].strip()[:60]}" cannot be read. Is a bracket unclosed?')
        key, value, at = found[1] or "", found[2], found.end()
        yield key, value[1:-1].strip() if value[0] in "\"'([{" else value


def _target(text: str) -> tuple[str, str]:
    kind, _, name = text.partition(".")
    if kind.lower() not in known.PROPERTIES:
        raise Invalid(
            f'"{text}" is of a class that a study cannot use. '
            f"A model may have: {', '.join(sorted(known.PROPERTIES))}."
        )
    if not _NAME.fullmatch(name):
        raise Invalid(f'"{text}" needs a name of letters, digits and marks such as _ and -.')
    return kind.lower(), name


def _completed(start: str, names: Sequence[str]) -> str | None:
    start = start.lower()
    found = (name for name in names if start and name.startswith(start))
    return start if start in names else next(found, None)


def _value(prop: str, text: str) -> str:
    value = " ".join(re.sub("[\"']", " ", text).split())
    if not _VALUE.fullmatch(value):
        raise Invalid(f'"{text[:60]}" is not a value that {prop} may have.')
    most = known.LARGEST.get(prop)
    if most and not (re.fullmatch("[0-9]{1,7}", value) and 0 < int(value) <= most):
        raise Invalid(f"{prop} must be a whole number from 1 to {most:,}.")
    return value


def _joined(numbers: Sequence[float]) -> str:
    if not np.isfinite(numbers).all():
        raise Invalid("A shape holds something that is not a number.")
    return " ".join(map(repr, numbers))
