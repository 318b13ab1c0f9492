"""Ed25519 signatures on JSON documents, under a key that is kept in a file, not in the database."""

import os
from contextlib import suppress
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Generic, TypeVar

import msgspec
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from contador.adapters.database.base import Database
from contador.adapters.files.text import as_utf8, read_bytes
from contador.domain.core.errors import Invalid, StorageFailure
from contador.domain.core.messages import Message, Text, message

T = TypeVar("T", bound=msgspec.Struct)
KEY_SETTING = "CONTADOR_SIGNING_KEY"


class SignedDocument(msgspec.Struct, Generic[T], frozen=True, forbid_unknown_fields=True):
    """A document with its signature. The key and the signature are in hexadecimal."""

    content: T
    public_key: str
    signature: str

    def fault(self, trusted_key: str | None, document: Message) -> Message | None:
        """Why the signature cannot be relied on, if it cannot. `document` names what is signed."""
        try:
            key = Ed25519PublicKey.from_public_bytes(bytes.fromhex(self.public_key))
            key.verify(bytes.fromhex(self.signature), _canonical(self.content))
        except (InvalidSignature, ValueError):
            return message("audit.changed_after_signing", document=document)
        if trusted_key is not None and trusted_key.strip().lower() != self.public_key:
            return message("audit.signed_with_another_key", document=document, key=self.public_key)
        return None

    def text(self) -> str:
        return msgspec.json.format(msgspec.json.encode(self)).decode() + "\n"


def sign(content: T, key_file: Path) -> SignedDocument[T]:
    key = _private_key(key_file)
    public = key.public_key().public_bytes_raw()
    return SignedDocument(content, public.hex(), key.sign(_canonical(content)).hex())


def read_signed(name: Text, data: bytes, kind: type[T]) -> SignedDocument[T]:
    try:
        return msgspec.json.decode(as_utf8(name, data), type=SignedDocument[kind])  # type: ignore[valid-type]
    except msgspec.DecodeError as error:
        raise Invalid(
            f"files.not_signed.{kind.__name__.lower()}", part=name, detail=error
        ) from None


def key_file_of(database: Database) -> Path:
    named = os.environ.get(KEY_SETTING)
    return Path(named).expanduser() if named else database.companion(".signing.pem")


def public_key_in(key_file: Path) -> str | None:
    """None if no key has been made there yet."""
    if not key_file.exists():
        return None
    return _private_key(key_file).public_key().public_bytes_raw().hex()


def _canonical(content: msgspec.Struct) -> bytes:
    """What is signed does not depend on how the file is laid out."""
    return msgspec.json.encode(msgspec.to_builtins(content), order="sorted")


def _private_key(path: Path) -> Ed25519PrivateKey:
    if not path.exists():
        _create_key(path)
    with suppress(ValueError, TypeError, UnsupportedAlgorithm):
        key = serialization.load_pem_private_key(read_bytes(path), None)
        if isinstance(key, Ed25519PrivateKey):
            return key
    raise Invalid("files.bad_signing_key", path=path)


def _create_key(path: Path) -> None:
    pem = Ed25519PrivateKey.generate().private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )
    place_key(path, pem)


def place_key(path: Path, pem: bytes) -> None:
    """Write a signing key to its file, unless there is one already."""
    if path.exists():
        return
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        # Only its owner can read the draft, and a link never replaces a key made meanwhile.
        with NamedTemporaryFile(dir=path.parent, buffering=0) as draft, suppress(FileExistsError):
            draft.write(pem)
            os.fsync(draft.fileno())
            os.link(draft.name, path)
    except OSError as error:
        raise StorageFailure(
            "files.signing_key_not_made", path=path, cause=error, setting=KEY_SETTING
        ) from None
