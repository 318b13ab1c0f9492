"""The tariffs and prices that come with the package, as the events that would publish them."""

import csv
import tomllib
from datetime import date
from decimal import Decimal
from functools import cache
from importlib.resources import files
from typing import Any

from contador.domain.core.errors import Invalid
from contador.domain.core.messages import suggest
from contador.domain.tariffs.revisions import PriceRow, PricesRevised, TariffDefined
from contador.tariffs_rules.definition import Definition

_DATA = files("contador.tariffs_rules") / "data"
_KEY_COLUMNS = ("tariff", "region", "from", "until", "status")


@cache
def _pieces() -> list[str]:
    folders = (entry for entry in _DATA.iterdir() if entry.is_dir())
    return sorted(
        f"{folder.name}/{file.name.removesuffix('.toml')}"
        for folder in folders
        for file in folder.iterdir()
        if file.name.endswith(".toml")
    )


def codes() -> list[str]:
    return [name for name in _pieces() if "/_" not in name]


@cache
def events(code: str) -> list[TariffDefined | PricesRevised]:
    """What ships for a tariff, or for a whole market."""
    facts: list[TariffDefined | PricesRevised] = []
    if code in codes():
        data = Definition.read(assemble(_piece(code))).as_data()
        facts.append(TariffDefined(tariff=code, definition=data, effective=None, shipped=True))
    if rows := [_row(cells) for cells in _price_rows().get(code, [])]:
        facts.append(PricesRevised(tariff=code, rows=rows, shipped=True))
    return facts


def assemble(data: dict[str, Any]) -> dict[str, Any]:
    """Put a definition between the shipped pieces that it names in include and include_after."""
    own = dict(data)
    before, after = (own.pop(key, []) for key in ("include", "include_after"))
    if not isinstance(before, list) or not isinstance(after, list):
        raise Invalid("tariffs.include_not_list")
    whole: dict[str, Any] = {}
    for piece in (*map(_included, before), own, *map(_included, after)):
        whole = _merged(whole, piece, join_lists=True)
    return whole


def _included(name: str) -> dict[str, Any]:
    if name not in _pieces():
        raise Invalid("tariffs.no_piece", name=str(name), hint=suggest(str(name), _pieces()))
    return assemble(_piece(name))


def _piece(name: str) -> dict[str, Any]:
    market, _, file = name.partition("/")
    return tomllib.loads((_DATA / market / f"{file}.toml").read_text("utf-8"), parse_float=Decimal)


def _merged(old: dict[str, Any], new: dict[str, Any], *, join_lists: bool) -> dict[str, Any]:
    merged = old | new
    for key in old.keys() & new.keys():
        if isinstance(old[key], dict) and isinstance(new[key], dict):
            merged[key] = _merged(old[key], new[key], join_lists=False)
        elif join_lists and key in ("charges", "limits", "holidays") and isinstance(new[key], list):
            merged[key] = [*old[key], *new[key]]
    return merged


@cache
def _price_rows() -> dict[str, list[dict[str, str]]]:
    by_tariff: dict[str, list[dict[str, str]]] = {}
    for file in sorted((_DATA / "prices").iterdir(), key=lambda entry: entry.name):
        if file.name.endswith(".csv"):
            for row in csv.DictReader(file.read_text("utf-8").splitlines()):
                by_tariff.setdefault(row["tariff"], []).append(row)
    return by_tariff


def _row(cells: dict[str, str]) -> PriceRow:
    return PriceRow(
        cells["region"] or None,
        date.fromisoformat(cells["from"]),
        date.fromisoformat(cells["until"]) if cells["until"] else None,
        cells["status"],
        {name: Decimal(text) for name, text in cells.items() if text and name not in _KEY_COLUMNS},
    )
