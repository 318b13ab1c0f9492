"""An operator's tariff: a definition in TOML or JSON, perhaps with its first prices."""

import tomllib
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

import msgspec

from contador.adapters.files.documents import read_json
from contador.adapters.files.text import as_utf8, read_bytes
from contador.adapters.package import shipped
from contador.domain.core.errors import Invalid, blaming
from contador.domain.core.messages import Text
from contador.domain.core.money import number
from contador.domain.tariffs.revisions import UNVERIFIED, PriceRow
from contador.tariffs_rules.definition import Definition, Publication


class _DatedPrices(msgspec.Struct, kw_only=True, forbid_unknown_fields=True):
    region: str | None = None
    start: date = msgspec.field(name="from")
    until: date | None = None
    status: str = UNVERIFIED
    prices: dict[str, Any]


def read_tariff(path: Path, encoding: str | None = None) -> Any:
    if path.suffix.lower() == ".json":
        return read_json(path, encoding)
    return parse_toml(as_utf8(path.name, read_bytes(path), encoding).decode(), path.name)


def parse_toml(text: str, name: Text) -> dict[str, Any]:
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except (ValueError, RecursionError) as error:
        raise Invalid("files.not_toml", part=name, detail=error) from None


def publication_of(document: Any) -> Publication:
    if not isinstance(document, dict):
        raise Invalid("files.tariff_not_table")
    data = dict(document)
    try:
        rows = msgspec.convert(data.pop("prices", []), list[_DatedPrices])
    except msgspec.ValidationError as error:
        raise Invalid("files.tariff_prices_malformed", detail=error) from None
    prices = []
    for index, row in enumerate(rows):
        with blaming(row=index):
            values = {name: number(value) for name, value in _dotted(row.prices).items()}
        prices.append(PriceRow(row.region, row.start, row.until, row.status, values))
    return Publication(Definition.read(shipped.assemble(data)), prices)


def _dotted(table: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """TOML reads energy.P1 as a table inside a table."""
    flat: dict[str, Any] = {}
    for name, value in table.items():
        if isinstance(value, dict):
            flat |= _dotted(value, f"{prefix}{name}.")
        else:
            flat[prefix + name] = value
    return flat
