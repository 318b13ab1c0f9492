"""Writes a file whole or not at all."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO
from uuid import uuid4

from contador.domain.core.errors import Conflict, Invalid


@contextmanager
def new_file(path: Path, *, replace: bool) -> Iterator[BinaryIO]:
    try:
        if path.exists() and not path.is_file():
            raise Invalid("files.not_file", path=path)
        if path.exists() and not replace:
            raise Conflict("files.exists", path=path)
        draft = path.with_name(f".{uuid4().hex}.part")
        try:
            with draft.open("wb") as file:
                yield file
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise Invalid("files.unwritable", path=path, cause=error) from None
