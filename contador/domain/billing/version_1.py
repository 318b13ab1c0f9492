"""Reads the English sentences on bills of version 1 as the messages that they stand for.

So an old bill is printed in Spanish and without the office's notes, and `rebill` finds its notes
unchanged. The sentences are those that were stored: never edit or add one.
"""

import re
from collections.abc import Callable, Mapping
from functools import cache, lru_cache
from typing import Any

from contador.domain.core.messages import Text, message, plain_value

_NOTES = {
    "metering.note.demand_span": (
        "Meter {meter}'s demand is the highest from {start:day} to {end:day}."
    ),
    "metering.note.deviation_at_mean": (
        "Significant deviation: {kwh:number} kWh were measured, and the last {bills:int} bills "
        "set a limit of {limit_kwh:number} kWh. Their mean, {mean_kwh:number} kWh, is billed "
        "until that has been checked."
    ),
    "metering.note.deviation_checked": (
        "Significant deviation: {kwh:number} kWh were measured, and the last {bills:int} bills "
        "set a limit of {limit_kwh:number} kWh. That was checked, and is billed."
    ),
    "metering.note.fall_digits_unknown": (
        "Register {register} of meter {meter} showed {value:number} on {at:day}, after "
        "{previous:number} on {previous_at:day}. Its digits are not known, so that is not taken"
        " for a rollover."
    ),
    "metering.note.fall_implausible": (
        "Register {register} of meter {meter} showed {value:number} on {at:day}, after "
        "{previous:number} on {previous_at:day}. A rollover would mean more use than is "
        "plausible."
    ),
    "metering.note.fall_passed_over": (
        "Register {register} of meter {meter} showed {value:number} on {at:day}, after "
        "{previous:number} on {previous_at:day}. That does not fit the readings that follow, so"
        " it is passed over."
    ),
    "metering.note.installed": "Meter {meter} was installed on {at:day}.",
    "metering.note.intervals_edited": (
        "Readings of meter {meter} were edited by an operator: {count:int} interval{s}, "
        "{kwh:number} kWh."
    ),
    "metering.note.intervals_estimated": (
        "Readings of meter {meter} were estimated: {count:int} interval{s}, {kwh:number} kWh."
    ),
    "metering.note.intervals_estimated_by_source": (
        "Readings of meter {meter} were estimated by their source: {count:int} interval{s}, "
        "{kwh:number} kWh."
    ),
    "metering.note.reading_estimated": "The reading of meter {meter} on {at:day} is an estimate.",
    "metering.note.reading_stands_for": (
        "Meter {meter}'s reading of {at:day} stands for the start of {day:day}."
    ),
    "metering.note.registers": "Registers of meter {meter}: {registers:registers}.",
    "metering.note.removed": "Meter {meter} was removed on {at:day}.",
    "metering.note.reset": "The count goes on from the reset of meter {meter} on {at:day}.",
    "metering.note.rolled_over": (
        "Register {register} had rolled over by the reading of meter {meter} on {at:day}."
    ),
    "metering.note.shared_by_days": (
        "Meter {meter}'s use from {start:day} to {end:day} was shared by days."
    ),
    "metering.note.unmetered": (
        "No meter was in place from {start:day} to {end:day}, so no use is billed for that time."
    ),
    "billing.office_note.first_days_regular": (
        "The contract's first days were billed as a regular period. If they follow a move-in, "
        "give anchor_day or first_or_last."
    ),
    "rules.note.coarse_demand": (
        "Demand is the highest {minutes:int}-minute mean; a 15-minute one may be higher."
    ),
    "rules.note.tolls_only": (
        "No retailer's energy prices are given for these days, so energy bears tolls and "
        "charges alone."
    ),
    "rules.office_note.general_vat_used": (
        "From 2022 to 2024, supplies of up to 10 kW bore VAT of 5% or 10% while the pool price "
        "was high. The general rate was used; give vat_percent if a reduced one applied."
    ),
    "rules.office_note.no_demand": "No demand was given, so excess power was not checked.",
    "rules.office_note.no_excess": (
        "No excess was given for {band}, though demand was above the power."
    ),
    "rules.office_note.no_quota": (
        "No quota_kwh is given, so all the energy was taken to be within the quota."
    ),
    "rules.office_note.retail_prices_used": (
        "This is a distributor's invoice, but a retailer's energy prices are given for these "
        "days and were used."
    ),
    "rules.office_note.summer_price_unused": (
        "This region has a summer price, which was not used: give summer_starts."
    ),
    "rules.office_note.taken_for_home": (
        "The supply was taken for a home, which has its own rate of IGIC. Give dwelling as "
        "false if it is not one."
    ),
    "rules.office_note.threshold_from_1_mw": (
        "From 1 MW, the power factor threshold is reported to be 95 from January 2024 and 97 "
        "from 8 April 2026. It was taken as 90: give power_factor_threshold."
    ),
    "rules.office_note.threshold_taken_as_90": (
        "The power factor threshold was taken as 90. For high voltage, and medium voltage from "
        "1 MW, it is reported to be 95 from January 2024 and 97 from 8 April 2026: give "
        "power_factor_threshold."
    ),
    "rules.office_note.unverified_price": 'The price "{price}" is unverified.',
}
_REGISTERS = {
    "metering.note.register": "{register} {first:number} to {last:number}",
    "metering.note.register_multiplied": (
        "{register} {first:number} to {last:number} × {multiplier:number}"
    ),
}
# The first that fits is taken.
_WORKINGS = {
    "rules.working.beyond_quota": "beyond the quota",
    "rules.working.billable_demand": (
        "{punta:number} + {fri:number} × {over_punta:number} + {frb:number} × {over_both:number}"
    ),
    "rules.working.by_calendar_month": "{count:int} days, by calendar month",
    "rules.working.capped_demand": (
        "the lower of {measured:number} kW, the highest demand, and {implied:number} kW from "
        "kWh / (24 × {days:int} days × {load_factor:number})"
    ),
    "rules.working.capped_band_demand": (
        "the lower of {measured:number} kW, the {band} demand, and {implied:number} kW from kWh"
        " / (24 × {days:int} days × {load_factor:number})"
    ),
    "rules.working.credit_limited": "{credit:number} is limited to the energy billed",
    "rules.working.daily_minimum": (
        "from {so_far:number} up to {floor:number}, which is {units:number} × the price of "
        "{price} a day"
    ),
    "rules.working.days": "days",
    "rules.working.days_out_of": "{days:int} of {whole:int} days",
    "rules.working.excess_by_curve": (
        "root of the summed squares of each quarter-hour over {contracted:number} kW"
    ),
    "rules.working.excess_by_maximum": (
        "{highest:number} kW reached, {contracted:number} kW contracted; {count:int} days"
    ),
    "rules.working.implied_demand": (
        "{implied:number} kW from kWh / (24 × {days:int} days × {load_factor:number})"
    ),
    "rules.working.index_mean_plus": "the mean of {index}, weighted by use, plus {margin:number}",
    "rules.working.lines_above": "the lines above",
    "rules.working.lines_above_but": "the lines above but {without:codes}",
    "rules.working.mean_month": "{count:int} days / {month_days:number}",
    "rules.working.minimum_kwh": "the minimum of {kwh:number} kWh a month",
    "rules.working.minimum_tax": (
        "the minimum, which is more than {percent:number}% of {base:number}"
    ),
    "rules.working.monthly_minimum": (
        "from {so_far:number} up to {floor:number}, which is {units:number} × the price of "
        "{price} a month"
    ),
    "rules.working.peak_in_band": "the highest demand was in {band}",
    "rules.working.peak_outside_band": "the highest demand was outside {band}",
    "rules.working.power_factor_bonus": (
        "power factor {measured:number}: a bonus of {rate:number} × (1 − "
        "{threshold:number}/{measured:number}), at most {cap:number}%"
    ),
    "rules.working.power_factor_surcharge": (
        "power factor {measured:number}: {rate:number} × ({threshold:number}/{measured:number} "
        "− 1), at most {cap:number}%"
    ),
    "rules.working.quota_left": "{kwh:number} kWh of the quota were left",
    "rules.working.ratchet": (
        "{percent:number}% of an earlier peak, above the {kw:number} kW reached"
    ),
    "rules.working.reactive": (
        "{kvarh:number} kVArh less {percent:number}% of the kWh; cos φ {cos_phi:number}"
    ),
    "rules.working.rounded_together": "the blocks are rounded together",
    "rules.working.subsidy": "{percent:number}% of the first {kwh:number} kWh a month",
    "rules.working.yearly_minimum": (
        "from {so_far:number} up to {floor:number}, which is {price:number} a year, for "
        "{count:int} days"
    ),
    "rules.working.index_mean": "the mean of {index}, weighted by use",
    "rules.working.lines_but": "{codes:codes} but {without:codes}",
    "rules.working.lines": "{codes:codes}",
}
# Each kind of value: what it looks like, and how it is read.
_VALUES: Mapping[str, tuple[str, Callable[[str], object]]] = {
    "": (r".+?", str),
    "day": (r"\d{4}-\d\d-\d\d(?: [\d:]+[+-][\d:]+)?", str),
    "number": (r"-?[\d,]+(?:[./]\d+)?", lambda text: text.replace(",", "")),
    "int": (r"[\d,]+", lambda text: int(text.replace(",", ""))),
    "codes": (r"[\w.-]+(?:, [\w.-]+)*", lambda text: text.split(", ")),
    "registers": (r".+", lambda text: [_read(part, _REGISTERS) for part in text.split("; ")]),
}
_PLACEHOLDER = re.compile(r"\{(\w+):?(\w*)\}")


def with_messages(bill: dict[str, Any]) -> dict[str, Any]:
    """A stored bill. A sentence that is not known here, such as an operator's note, is kept."""
    lines = [
        line | {"working": _working(line["working"])} if line.get("working") else line
        for line in bill["lines"]
    ]
    return bill | {"lines": lines, "notes": [plain_value(read_note(n)) for n in bill["notes"]]}


def read_note(sentence: str) -> Text:
    return _read(sentence, _NOTES)


@lru_cache(maxsize=4096)
def _working(sentence: str) -> Any:
    whole = _read(sentence, _WORKINGS)
    first, _, second = sentence.rpartition("; ")
    if isinstance(whole, str) and first:
        whole = message(
            "rules.working.both", first=_read(first, _WORKINGS), second=_read(second, _WORKINGS)
        )
    return plain_value(whole)


def _read(sentence: str, templates: Mapping[str, str]) -> Text:
    for code, template in templates.items():
        pattern, kinds = _pattern(template)
        if match := pattern.fullmatch(sentence):
            values = {name: _VALUES[kind][1](match[name]) for name, kind in kinds.items()}
            return message(code, **values)
    return sentence


@cache
def _pattern(template: str) -> tuple[re.Pattern[str], dict[str, str]]:
    """What matches a template's sentences, and the kind of each value. `{s}` is a plural's s."""
    pattern, kinds = "", {}
    *parts, ending = _PLACEHOLDER.split(template)
    for words, name, kind in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        pattern += re.escape(words)
        if name == "s":
            pattern += "s?"
        elif name in kinds:
            pattern += f"(?P={name})"
        else:
            pattern += f"(?P<{name}>{_VALUES[kind][0]})"
            kinds[name] = kind
    return re.compile(pattern + re.escape(ending)), kinds
