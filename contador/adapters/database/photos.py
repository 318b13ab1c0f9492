"""Photos of visits, kept outside the log under their SHA-256."""

from collections.abc import Mapping
from hashlib import sha256
from io import BytesIO

import sqlalchemy as sa

from contador.adapters.database.base import Database, work_photos
from contador.domain.core.errors import Invalid, StorageFailure
from contador.domain.fieldwork.events import Photo

LARGEST_PHOTO_BYTES, MOST_PIXELS = 2**20, 25_000_000
_MEDIA_TYPES = {"JPEG": "image/jpeg", "PNG": "image/png", "WEBP": "image/webp"}


def examine_photo(content: bytes) -> Photo:
    """Check a photo. Its type is told from its bytes, never taken from the sender."""
    from PIL import Image

    if len(content) > LARGEST_PHOTO_BYTES:
        raise Invalid(
            "fieldwork.photo_too_large", most=LARGEST_PHOTO_BYTES, size=len(content), field="photos"
        )
    try:
        with Image.open(BytesIO(content), formats=list(_MEDIA_TYPES)) as image:
            if image.width * image.height > MOST_PIXELS:
                raise Invalid("fieldwork.photo_too_many_pixels", most=MOST_PIXELS, field="photos")
            image.load()
            # A camera's JPEG with a preview inside is opened as MPO.
            media_type = _MEDIA_TYPES.get(image.format or "", _MEDIA_TYPES["JPEG"])
    except (OSError, ValueError, SyntaxError, EOFError, Image.DecompressionBombError):
        raise Invalid("fieldwork.not_a_photo", field="photos") from None
    return Photo(sha256(content).hexdigest(), media_type, len(content))


def keep(database: Database, contents: Mapping[str, bytes]) -> None:
    if not contents:
        return
    with database.writing() as connection:
        stored = sa.select(work_photos.c.sha256).where(work_photos.c.sha256.in_(list(contents)))
        for digest in contents.keys() - set(connection.scalars(stored)):
            connection.execute(work_photos.insert().values(sha256=digest, content=contents[digest]))


def content_of(database: Database, photo: Photo) -> bytes:
    with database.reading() as connection:
        query = sa.select(work_photos.c.content).where(work_photos.c.sha256 == photo.sha256)
        content = connection.scalar(query)
    if content is None or sha256(content).hexdigest() != photo.sha256:
        raise StorageFailure("fieldwork.photo_lost", sha256=photo.sha256)
    return bytes(content)
