"""The texts in a file: itself, a workbook's sheets, or a zip's members."""

import shutil
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain
from pathlib import Path, PurePosixPath
from tempfile import TemporaryFile
from typing import IO

from contador.adapters.files.text import NotText, opening, utf8_blocks
from contador.domain.core.errors import Invalid

LARGEST_FILE_BYTES = 64 * 2**30
MOST_MEMBERS = 50_000
MOST_ZIPS_DEEP = 3
# Readings shrink some 5 to 50 times in a zip, and a bomb 1,000 times at each level.
MOST_EXPANSION = 200
_ALWAYS_UNPACKED_BYTES = 16 * 2**20
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_UNREAD_KINDS = {
    b"\xd0\xcf\x11\xe0": "is an old or password-protected workbook. Save it as .xlsx or CSV",
    b"%PDF": "is a PDF, not a table",
    b"\x1f\x8b": "is compressed with gzip. Unpack it, or use a zip",
}

# Told what share of the file has been read.
Watcher = Callable[[float], None]


@dataclass(frozen=True, slots=True, kw_only=True)
class FilePart:
    """UTF-8 text, to be read before the next part is asked for. `start` is its first block.

    A `typed` part is a sheet. A part is `alone` if the file can hold no other.
    """

    name: str
    start: bytes
    blocks: Iterator[tuple[int, bytes]]
    notices: list[str]
    alone: bool
    typed: bool

    def limited(self, most_bytes: int, kind: str) -> Iterator[bytes]:
        left = most_bytes
        for _, block in self.blocks:
            if (left := left - len(block)) < 0:
                raise Invalid(f"{self.name} has over {most_bytes >> 20} MiB of {kind}. Split it.")
            yield block

    def pass_over(self, cause: str) -> None:
        if self.start.strip():
            self.notices.append(f"Not read: {self.name} {cause}.")


def parts_of(
    path: Path, encoding: str | None, notices: list[str], watcher: Watcher = lambda share: None
) -> Iterator[FilePart]:
    with opening(path), path.open("rb") as opened, _seekable(opened, opened.seekable()) as file:
        size = file.seek(0, 2)
        if size > LARGEST_FILE_BYTES:
            raise Invalid(f"{path.name} is larger than {LARGEST_FILE_BYTES >> 30} GiB. Split it.")
        file.seek(0)
        unpacker = _Unpacker(encoding, notices, size, lambda: watcher(file.tell() / max(size, 1)))
        yield from unpacker.parts(path.name, file, depth=0, alone=True)


@contextmanager
def _seekable(file: IO[bytes], already: bool) -> Iterator[IO[bytes]]:
    if already:
        yield file
        return
    with TemporaryFile() as copy:
        shutil.copyfileobj(file, copy)
        yield copy


class _Unpacker:
    def __init__(
        self, encoding: str | None, notices: list[str], size: int, on_read: Callable[[], None]
    ) -> None:
        self._encoding, self._notices, self._on_read = encoding, notices, on_read
        self._bytes_left = min(_ALWAYS_UNPACKED_BYTES + size * MOST_EXPANSION, LARGEST_FILE_BYTES)
        self._members_left = MOST_MEMBERS

    def parts(self, name: str, file: IO[bytes], *, depth: int, alone: bool) -> Iterator[FilePart]:
        magic = file.read(4)
        file.seek(0)
        if magic in _ZIP:
            with _unzipping(name), _seekable(file, not depth) as whole:
                yield from self._archive(name, whole, depth, alone)
            return
        try:
            for mark, cause in _UNREAD_KINDS.items():
                if magic.startswith(mark):
                    raise NotText(f"{name} {cause}.")
            part = self._part(name, utf8_blocks(name, file.read, self._encoding), alone, False)
        except NotText as error:
            if alone:
                raise
            self._notices.append(f"Not read: {error}")
        else:
            yield part

    def _part(
        self, name: str, blocks: Iterator[tuple[int, bytes]], alone: bool, typed: bool
    ) -> FilePart:
        def watched() -> Iterator[tuple[int, bytes]]:
            # A member is read by the part's user, so its damage shows here.
            with _unzipping(name):
                for block in blocks:
                    self._on_read()
                    yield block

        rest = watched()
        start = next(rest, (1, b""))
        return FilePart(
            name=name,
            start=start[1],
            blocks=chain([start], rest),
            notices=self._notices,
            alone=alone,
            typed=typed,
        )

    def _archive(self, name: str, file: IO[bytes], depth: int, alone: bool) -> Iterator[FilePart]:
        archive = zipfile.ZipFile(file)
        self._admit(name, archive.infolist(), depth)
        names = set(archive.namelist())
        if "xl/workbook.xml" in names:
            from contador.adapters.files.workbooks import sheets

            found = sheets(name, file, archive, self._notices)
            for title, blocks in found:
                yield self._part(title, blocks, alone and len(found) == 1, True)
        elif "[Content_Types].xml" in names or {"mimetype", "content.xml"} <= names:
            cause = f"{name} is a document, but not an .xlsx workbook. Save it as one, or as CSV."
            if alone:
                raise Invalid(cause)
            self._notices.append(f"Not read: {cause}")
        else:
            members = sorted(filter(_is_content, archive.infolist()), key=lambda m: m.filename)
            for member in members:
                with archive.open(member) as inner:
                    yield from self.parts(
                        f"{name}, member {member.filename[:200]}",
                        inner,
                        depth=depth + 1,
                        alone=alone and len(members) == 1,
                    )

    def _admit(self, name: str, members: list[zipfile.ZipInfo], depth: int) -> None:
        """A member never yields more than its stated size, so a bomb is known before it is read."""
        self._bytes_left -= sum(member.file_size for member in members)
        self._members_left -= len(members)
        if depth >= MOST_ZIPS_DEEP:
            raise Invalid(f"{name} is inside more than {MOST_ZIPS_DEEP - 1} zips. Unpack it.")
        if self._members_left < 0:
            raise Invalid(f"{name} has more than {MOST_MEMBERS:,} members. Split it.")
        if self._bytes_left < 0:
            raise Invalid(
                f"{name} unpacks to more than {MOST_EXPANSION} times its size, or to more than "
                f"{LARGEST_FILE_BYTES >> 30} GiB. If you trust it, unpack it or save it as CSV."
            )
        for member in members:
            if member.flag_bits & 1:
                raise Invalid(f"{name} is protected by a password. Unpack it first.")
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise Invalid(f"{name} is not compressed with Deflate. Unpack it first.")


def _is_content(member: zipfile.ZipInfo) -> bool:
    """Not a folder, nor what a desktop leaves beside the files."""
    path = PurePosixPath(member.filename)
    litter = path.name.startswith((".", "~$")) or path.name in ("Thumbs.db", "desktop.ini")
    return not (member.filename.endswith("/") or litter or "__MACOSX" in path.parts)


@contextmanager
def _unzipping(name: str) -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError) as error:
        raise Invalid(f"{name} is damaged or cut short ({str(error)[:100]}).") from None
    except OSError as error:
        raise Invalid(f"{name} cannot be read: {error.strerror or error}.") from None
