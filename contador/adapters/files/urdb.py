"""A rate from OpenEI's Utility Rate Database, as an ordinary tariff with its prices."""

import re
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import groupby
from typing import Any

from contador.adapters.files.documents import parse_json
from contador.adapters.package import shipped
from contador.domain.core.errors import Invalid, NotFound, suggest
from contador.domain.core.money import ZERO, number
from contador.domain.core.periods import FIRST_YEAR
from contador.domain.tariffs.revisions import PriceRow
from contador.tariffs_rules.definition import Definition, Publication

Schedule = list[list[int]]
_DAYS = ("weekday", "weekend")
_ENERGY_UNITS: dict[str, dict[str, Any]] = {
    "kwh": {},
    "kwh daily": {"per": "day"},
    "kwh/kw": {"per_kw": True},
    "kwh/kw daily": {"per": "day", "per_kw": True},
}
_STANDING = {"$/day": "daily.v1", "$/month": "monthly.v1", "$/year": "yearly.v1"}


def read_urdb(
    document: Any, *, label: str | None = None, code: str | None = None, start: date | None = None
) -> tuple[Publication, list[str]]:
    """The tariff, and every field of the rate that was not applied."""
    rate = _UrdbRate(_chosen(document, label))
    label = str(rate.take("label") or "")
    if not (code or label):
        raise Invalid(
            "The rate has no label. Name the tariff with --code, as in --code us/MY-RATE."
        )
    names = [str(each) for each in (rate.take("utility"), rate.take("name")) if each]
    data = {
        "code": code or f"urdb/{re.sub(r'[^A-Za-z0-9._-]', '-', label)}",
        "name": ": ".join(names) or label,
        "currency": "USD",
        "include": ["any/_cycle"],
        **rate.convert(),
    }
    row = PriceRow(None, start or date(FIRST_YEAR, 1, 1), None, "transcribed", rate.prices)
    return Publication(Definition.read(shipped.assemble(data)), [row]), rate.not_applied()


def _chosen(document: Any, label: str | None) -> dict[str, Any]:
    if isinstance(document, str):  # Some saved responses are encoded twice.
        document = parse_json(document.encode(), "The rate")
    rates = document.get("items", [document]) if isinstance(document, dict) else document
    if not isinstance(rates, list) or not rates or not all(isinstance(r, dict) for r in rates):
        raise Invalid("This is not a URDB rate, nor a list of them in items.")
    labels = [str(each.get("label")) for each in rates]
    if label is not None and label not in labels:
        raise NotFound(f'No rate has the label "{label}". {suggest(label, labels)}', field="label")
    if label is None and len(rates) > 1:
        raise Invalid(f"There are {len(rates)} rates. Give --label: {', '.join(labels[:20])}.")
    rate = rates[labels.index(label) if label else 0]
    return {key.lower(): value for key, value in rate.items() if value is not None}


class _UrdbRate:
    """Takes each field out of the rate as it is applied, so that those left can be reported."""

    def __init__(self, fields: dict[str, Any]) -> None:
        self._fields = fields
        self._left: list[str] = []
        self.prices: dict[str, Decimal] = {}

    def take(self, name: str) -> Any:
        return self._fields.pop(name, None)

    def not_applied(self) -> list[str]:
        return [*sorted(self._fields), *dict.fromkeys(self._left)]

    def convert(self) -> dict[str, Any]:
        for name in ("demandunits", "demandrateunit", "flatdemandunit"):
            if str(unit := self.take(name) or "kW").lower() != "kw":
                raise Invalid(f'{name} is "{unit}". Only demand in kW can be billed.')
        energy, demand = (
            self._structure("energyratestructure"),
            self._structure("demandratestructure"),
        )
        of_energy, of_demand = self._schedules("energy", energy), self._schedules("demand", demand)
        # A band is an hour's period of energy together with its period of demand.
        hours = {
            (kind, month): list(zip(of_energy[kind][month], of_demand[kind][month], strict=True))
            for kind in _DAYS
            for month in range(12)
        }
        pairs = sorted({pair for day in hours.values() for pair in day})
        band = {(e, d): f"P{e + 1}" + (f"-D{d + 1}" if demand else "") for e, d in pairs}
        energy_bands = {e: [band[each] for each in pairs if each[0] == e] for e, _ in pairs}
        demand_bands = {d: [band[each] for each in pairs if each[1] == d] for _, d in pairs}

        charges = [*self._fixed(), *self._energy(energy, energy_bands), *self._flat_demand()]
        for d in sorted(demand_bands) if demand else ():
            tiers = self._tiers("demandratestructure", demand[d], f"demand.D{d + 1}")
            charges.append(_charge("tiered_demand.v1", "demand", tiers=tiers, period=f"D{d + 1}"))
        if not charges:
            raise Invalid("The rate has no charge that can be billed.")
        seasons = [
            {"months": [month + 1]} | {k: _hours([band[p] for p in hours[k, month]]) for k in _DAYS}
            for month in range(12)
        ]
        data = {"charges": charges + self._minimums(), "prorations": [{"kind": "by_days.v1"}]}
        if len(pairs) == 1 and not demand:
            return data | {
                "charges": [
                    each | {"bands": []} if "bands" in each else each for each in data["charges"]
                ]
            }
        groups = {f"D{d + 1}": demand_bands[d] for d in sorted(demand_bands)} if demand else {}
        return data | {
            "bands": [*band.values()],
            "power_bands": groups,
            "calendars": [{"seasons": seasons}],
        }

    def _energy(
        self, structure: list[Any], bands: dict[int, list[str]]
    ) -> Iterator[dict[str, Any]]:
        selling = {e: structure[e][0].pop("sell", None) for e in bands} if structure else {}
        for e in selling:
            tiers = self._tiers("energyratestructure", structure[e], f"energy.P{e + 1}")
            period = f"P{e + 1}" if len(bands) > 1 else None
            yield _charge("tiered_energy.v1", "energy", tiers=tiers, period=period, bands=bands[e])
        if any(selling.values()):
            name = "sell.{band}" if len(bands) > 1 else "sell"
            for e, value in selling.items():
                self.prices |= {name.format(band=each): _number("sell", value) for each in bands[e]}
            yield _charge("export_credit.v1", "surplus_credit", price=name)

    def _flat_demand(self) -> Iterator[dict[str, Any]]:
        structure = self._structure("flatdemandstructure")
        if not structure:
            return
        of_month = self.take("flatdemandmonths") or [0] * 12 * (len(structure) == 1)
        of_month = _indexes("flatdemandmonths", of_month, 12, len(structure))
        ratchet = None
        if percent := _number("lookbackpercent", self.take("lookbackpercent")):
            if not 0 < percent <= 1:
                raise Invalid(f"lookbackpercent is {percent}, but must be a fraction of 1.")
            flags = self.take("lookbackmonths") or [0] * 12
            set_in = [n for n, on in enumerate(_indexes("lookbackmonths", flags, 12, 2), 1) if on]
            months = int(_number("lookbackrange", self.take("lookbackrange"))) or 12 * bool(set_in)
            if not months:
                raise Invalid("lookbackpercent needs lookbackrange or lookbackmonths.")
            ratchet = {"percent": number(percent * 100), "months": months, "set_in": set_in}
        for index in sorted(set(of_month)):
            tiers = self._tiers("flatdemandstructure", structure[index], f"flat_demand.{index + 1}")
            months_in = [month for month, each in enumerate(of_month, 1) if each == index]
            yield _charge(
                "tiered_demand.v1", "demand", tiers=tiers, months=months_in, ratchet=ratchet
            )

    def _fixed(self) -> Iterator[dict[str, Any]]:
        units = self._amount(
            "fixed", "fixedchargefirstmeter", "fixedchargeunits", "fixedmonthlycharge"
        )
        if units:
            yield _charge(_STANDING[units], "fixed", label="Fixed charge", price="fixed")

    def _minimums(self) -> list[dict[str, Any]]:
        charges, units = (
            [],
            self._amount("minimum", "mincharge", "minchargeunits", "minmonthlycharge"),
        )
        if units == "$/year":
            charges.append(_charge("yearly_minimum.v1", "minimum", price="minimum"))
        elif units:
            charges.append(_charge("minimum.v1", "minimum", price="minimum", per=units[2:]))
        if units != "$/year" and (
            yearly := _number("annualmincharge", self.take("annualmincharge"))
        ):
            self.prices["yearly_minimum"] = yearly
            charges.append(_charge("yearly_minimum.v1", "minimum", price="yearly_minimum"))
        return charges

    def _amount(self, price: str, field: str, units_field: str, older_field: str) -> str | None:
        """Record a price from a field or its older name, and give its units."""
        units = str(self.take(units_field) or "$/month").lower()
        if field not in self._fields:
            field, units = older_field, "$/month"
        if units not in _STANDING:
            raise Invalid(f'{units_field} is "{units}". {suggest(units, _STANDING)}')
        if value := _number(field, self.take(field)):
            self.prices[price] = value
        return units if value else None

    def _structure(self, field: str) -> list[Any]:
        periods = self.take(field) or []
        if not isinstance(periods, list) or not all(
            isinstance(tiers, list) and tiers and all(isinstance(each, dict) for each in tiers)
            for tiers in periods
        ):
            raise Invalid(f"{field} must be a list of periods, each a list of tiers.")
        return [[dict(tier) for tier in tiers] for tiers in periods]

    def _schedules(self, prefix: str, structure: list[Any]) -> dict[str, Schedule]:
        found = {}
        for kind in _DAYS:
            field = f"{prefix}{kind}schedule"
            rows = self.take(field) if structure else None
            rows = rows or [[0] * 24] * 12 * (len(structure) < 2)
            if not isinstance(rows, list) or len(rows) != 12:
                raise Invalid(f"{field} must have 12 months of 24 hours.")
            found[kind] = [
                _indexes(f"{field}, month {month}", row, 24, len(structure) or 1)
                for month, row in enumerate(rows, 1)
            ]
        return found

    def _tiers(self, field: str, given: list[dict[str, Any]], prefix: str) -> list[dict[str, Any]]:
        tiers, unit = [], "kwh"
        for count, each in enumerate(given, 1):
            name = f"{prefix}.{count}"
            self.prices[name] = sum(
                (_number(field, each.pop(k, None)) for k in ("rate", "adj")), ZERO
            )
            tier: dict[str, Any] = {"price": name}
            if field == "energyratestructure":
                unit = str(each.pop("unit", None) or unit).lower()
                if unit not in _ENERGY_UNITS:
                    raise Invalid(f'A tier is in "{unit}". {suggest(unit, _ENERGY_UNITS)}')
                tier |= _ENERGY_UNITS[unit]
            if count < len(given) and each.get("max") is not None:
                tier["up_to"] = _number(field, each.pop("max"))
            self._left += [f"{field}: {key} of tier {count}" for key in each if each[key]]
            tiers.append(tier)
        return tiers


def _charge(kind: str, code: str, **settings: Any) -> dict[str, Any]:
    return {"kind": kind, "code": code, "label": code.replace("_", " ").capitalize(), **settings}


def _number(field: str, value: Any) -> Decimal:
    try:
        return ZERO if value is None else number(value)
    except Invalid as error:
        raise Invalid(f"{field}: {error}") from None


def _indexes(field: str, given: Any, length: int, below: int) -> list[int]:
    if not isinstance(given, list) or len(given) != length:
        raise Invalid(f"{field} must have {length} values.")
    values = [Decimal(each) if isinstance(each, bool) else _number(field, each) for each in given]
    for value in values:
        if value not in range(below):
            raise Invalid(f"{field} has {value}, but only 0 to {below - 1} can be meant.")
    return [int(each) for each in values]


def _hours(bands: list[str]) -> dict[str, str]:
    spans: dict[str, list[str]] = {}
    for band, run in groupby(range(24), key=bands.__getitem__):
        hours = list(run)
        spans.setdefault(band, []).append(f"{hours[0]}-{hours[-1] + 1}")
    return {band: ", ".join(each) for band, each in spans.items()}
