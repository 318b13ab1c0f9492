"""The headers, units and marks that files of readings use."""

import re
from typing import NamedTuple

from contador.adapters.files.tables import header_key
from contador.domain.metering.curves import ESTIMATED, EXPORT_KWH, KVAH, KVARH, KWH, QUADRANTS

_USE = (
    *("usage", "use", "energy", "consumption", "import", "imported", "active_energy"),
    *("consumo", "energia", "energia_activa", "energia_consumida", "activa", "ae"),
)
_EXPORT = (
    *("export", "exported", "surplusenergy", "excedente", "excedentes", "exportada", "vertida"),
    *("exportacion", "energia_exportada", "energia_vertida", "energiavertida", "as"),
)
_REACTIVE = ("reactive", "reactive_energy", "reactiva", "energia_reactiva")
_POWER = ("power", "demand", "load", "active_power", "potencia", "potencia_activa", "demanda")


def _with_units(words: tuple[str, ...], unit: str) -> tuple[str, ...]:
    units = (f"k{unit}", unit, f"m{unit}")
    return tuple(f"{word}{gap}{name}" for word in words for gap in ("_", "") for name in units)


METER = (
    *("meter_id", "meter_number", "medidor", "id_medidor", "numero_de_medidor", "contador", "cups"),
)
# The fields whose columns the user may name.
FIELDS = {
    "meter": METER,
    "start": ("from", "start_date", "interval_start", "inicio", "desde", "fecha_inicio"),
    "end": ("until", "to", "end_date", "interval_end", "fin", "hasta", "fecha_fin"),
    "time": (
        *("timestamp", "datetime", "date_time", "date_and_time"),
        *("fecha_hora", "fechahora", "fecha_y_hora"),
    ),
    "date": ("day", "fecha", "dia"),
    "hour": ("hora", "time"),
    KWH: ("wh", "mwh", *_with_units(_USE, "wh")),
    "kw": ("global_active_power", *_with_units(_POWER, "w")),
    KVARH: ("varh", *_REACTIVE, *_with_units(_REACTIVE, "varh")),
    "kvar": ("reactive_power_kvar", "potencia_reactiva_kvar"),
    EXPORT_KWH: ("generacion_wh", "export", "excedentes", *_with_units(_EXPORT, "wh")),
    KVAH: _with_units(("apparent", "aparente", "energia_aparente"), "vah"),
    **{
        name: (f"react_q{n}", *_with_units((f"r{n}", f"q{n}", f"reactiva_q{n}"), "varh"))
        for n, name in enumerate(QUADRANTS, 1)
    },
    ESTIMATED: ("is_estimated", "estimado", "estimada"),
}
ALIASES = {
    **FIELDS,
    "start_time": ("hora_inicio",),
    "end_time": ("hora_fin",),
    "month": ("mes",),
    "use": _USE,
    "unit": ("units", "uom", "unidad", "unidades"),
    "summer": ("inv_ver", "verano", "bandera"),
    "method": (
        *("metodo_obtencion", "metodo_de_obtencion", "metodoobtencion", "metodo_obt", "metodo"),
        *("obtainmethod", "real_estimado", "quality", "calidad"),
    ),
}
GAPS = ("sin dato", "sin datos", "s/d", "no data", "null", "?")


class Unit(NamedTuple):
    """A unit of energy or power. `scale` turns a value into thousands: kWh, kW, kVArh."""

    scale: float
    power: bool


UNITS = {
    f"{prefix}{base}": Unit(scale, power=not base.endswith("h"))
    for prefix, scale in (("k", 1), ("", 0.001), ("m", 1000))
    for base in ("wh", "w", "varh", "var", "vah")
}
ACTIVE_UNITS = ("kwh", "wh", "mwh", "kw", "w", "mw")

_MEASURED = {"r", "real", "actual", "measured", "medido", "medida", "valid", "good", "ok", "a"}
_ESTIMATES = re.compile(r"e|est|estima\w*|invalid\w*")
_NO, _YES = {"0", "no", "n", "false", "falso"}, {"1", "yes", "y", "si", "s", "true", "verdadero"}


def unit_in(text: str) -> Unit | None:
    """The unit in a header such as "Consumo (Wh)" or "consumptionKWh"."""
    words = header_key(text).split("_")
    separate = next((UNITS[word] for word in reversed(words) if word in UNITS), None)
    joined = re.search(r"(?:k|m|)wh$", words[-1])
    return separate or (UNITS[joined[0]] if joined else None)


def is_estimate(field: str, mark: str, *, spanish: bool) -> bool | None:
    """Whether a mark means an estimate, if it is known. In Spain, only method 1 of 6 measures."""
    key = header_key(mark)
    if key in _MEASURED or _ESTIMATES.fullmatch(key):
        return key not in _MEASURED
    if field == ESTIMATED:
        return key in _YES if key in _YES | _NO else None
    code = re.fullmatch("0?([1-6])(_0+)?", key)
    return code[1] != "1" if spanish and code else None


def billable_field(header: str) -> str | None:
    """The field that a column seems to hold, if it is one that a bill would use."""
    key = header_key(header)
    if re.search(r"factor|leading|capacitiv|preci|price|cost", key):
        return None
    if re.search(r"varh|(^|_)kvar($|_)|reactiv", key):
        power = "varh" not in key and re.search("var|power|potencia", key)
        return "kvar" if power else KVARH
    if re.search(r"export|excedent|vertid|surplus|inyec|feed_?in|received|^generacion", key):
        return EXPORT_KWH
    return None
