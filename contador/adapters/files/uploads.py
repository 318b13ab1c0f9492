"""A file that came in a request. Its name is the sender's text, and is only ever shown."""

import binascii
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from contador.domain.core.errors import Invalid

_LONGEST_NAME = 60


def decoded(content: str) -> bytes:
    try:
        return binascii.a2b_base64("".join(content.split()), strict_mode=True)
    except ValueError:
        raise Invalid("files.not_base64", field="content") from None


@contextmanager
def saved(name: str, data: bytes) -> Iterator[Path]:
    """The data as a temporary file, under the harmless part of its name."""
    last = re.split(r"[/\\]", name)[-1]
    harmless = re.sub(r"[^\w .()-]", "_", last)[-_LONGEST_NAME:].strip(" .")
    with TemporaryDirectory() as folder:
        path = Path(folder, harmless or "upload")
        path.write_bytes(data)
        yield path
