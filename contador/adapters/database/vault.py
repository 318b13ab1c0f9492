"""Encrypts personal details under a key for each customer, which is kept outside the log."""

from collections.abc import Iterable, Mapping, Sequence

import msgspec
import sqlalchemy as sa
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESSIV

from contador.adapters.database.base import Database, customer_keys
from contador.domain.contracts.customers import PersonalDetails
from contador.domain.core.errors import StorageFailure

_PAGE = 500
# Padding hides the length of a name.
_BLOCK_BYTES = 64
_KEYS = sa.select(customer_keys).where(customer_keys.c.customer.in_(sa.bindparam("ids")))


class Vault:
    """The customers' keys. Equal details give equal ciphertext, so they compare unopened."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def seal_each(self, details: Sequence[tuple[str, PersonalDetails]]) -> list[bytes | None]:
        """Each customer's details as ciphertext, or None if there are none. Keys are made here."""
        keys = self._keys_for(
            {customer for customer, personal in details if personal != PersonalDetails()}
        )
        sealed: list[bytes | None] = []
        for customer, personal in details:
            if personal == PersonalDetails():
                sealed.append(None)
                continue
            plain = msgspec.json.encode(personal)
            plain += b" " * (-len(plain) % _BLOCK_BYTES)
            sealed.append(AESSIV(keys[customer]).encrypt(plain, [customer.encode()]))
        return sealed

    def open(self, sealed: Mapping[str, bytes]) -> dict[str, PersonalDetails]:
        """The details of those customers whose key still exists."""
        with self._database.reading() as connection:
            keys = _keys(connection, sealed)
        details = {}
        for customer, key in keys.items():
            try:
                plain = AESSIV(key).decrypt(sealed[customer], [customer.encode()])
            except InvalidTag:  # Sealed under an earlier key, since destroyed.
                continue
            details[customer] = msgspec.json.decode(plain, type=PersonalDetails)
        return details

    def destroy_key(self, customer: str) -> None:
        """Leave no copy of it in the database's files."""
        if not self._database.shred(customer_keys, customer_keys.c.customer == customer):
            raise StorageFailure("storage.key_copy_remains")

    def _keys_for(self, customers: set[str]) -> dict[str, bytes]:
        if not customers:
            return {}
        with self._database.writing() as connection:
            _overwrite_deleted(connection)
            keys = _keys(connection, customers)
            if new := {
                customer: AESSIV.generate_key(512) for customer in customers if customer not in keys
            }:
                rows = [{"customer": customer, "key": key} for customer, key in new.items()]
                connection.execute(customer_keys.insert(), rows)
        return keys | new


def _overwrite_deleted(connection: sa.Connection) -> None:
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql("PRAGMA secure_delete = ON")


def _keys(connection: sa.Connection, customers: Iterable[str]) -> dict[str, bytes]:
    wanted, keys = list(customers), {}
    for first in range(0, len(wanted), _PAGE):
        for customer, key in connection.execute(_KEYS, {"ids": wanted[first : first + _PAGE]}):
            keys[customer] = key
    return keys
