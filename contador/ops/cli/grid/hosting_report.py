"""A hosting study as one HTML page. Import it only when it is wanted: it loads matplotlib."""

from base64 import b64encode
from collections import Counter
from collections.abc import Iterable, Iterator
from html import escape
from io import BytesIO
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from contador.domain.grid.hosting.events import HostingStudied
from contador.domain.grid.hosting.findings import Findings
from contador.ops.cli.grid import hosting_words as words
from contador.ops.cli.output import cell, count

_BASE, _HOSTED, _LIMIT = "#7b8794", "#0b6bcb", "#c2410c"
_BUSIEST_LINES, _STEPS_A_TICK = 10, 18
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1f2933; max-width: 64rem; margin: 2rem auto;
  padding: 0 1rem }
h1 { font-size: 1.5rem; line-height: 1.3 } h2 { font-size: 1.05rem; margin: 1.5rem 0 .4rem }
p { margin: .4rem 0 } img { width: 100% }
.grid { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(26rem, 100%), 1fr));
  gap: 0 2rem }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { text-align: right; padding: .2rem .5rem; border-bottom: 1px solid #e4e7eb }
th:first-child, td:first-child { text-align: left; padding-left: 0 }
"""


def page(study: HostingStudied) -> str:
    found = study.findings
    tables = {"Before and after": words.comparison(found), "Busiest lines": _lines(found)}
    if found.hosted.charges:
        tables["The vehicles of a median placement"] = _charges(found)
    sections = [*_charts(study), *((title, _table(*table)) for title, table in tables.items())]
    return "\n".join(
        [
            '<!doctype html><html lang="en"><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>Hosting study {escape(study.study)}</title><style>{_STYLE}</style>",
            _each("h1", [words.headline(study)]),
            _each("p", words.verdicts(study)),
            '<div class="grid">',
            *(f"<section>{_each('h2', [title])}{body}</section>" for title, body in sections),
            "</div><h2>Assumptions</h2>",
            _each("p", words.assumptions(study)),
            _each("p", [f"To repeat it: contador studies {study.study} --repeat"]),
            "</html>\n",
        ]
    )


def _charts(study: HostingStudied) -> Iterator[tuple[str, str]]:
    found = study.findings
    axes = _axes("Placements")
    times = Counter(found.vehicles.by_placement)
    colours = [_HOSTED if each == found.vehicles.median else _BASE for each in times]
    axes.bar(list(times), list(times.values()), color=colours)
    axes.set(xlabel="Vehicles", xlim=(-0.6, found.vehicles.max + 1.6))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True))
    yield "Vehicles that fit", _image(axes, "How many placements host each count of vehicles")

    floor = 1 - study.settings.conditions.voltage_tolerance
    for title, name, unit, limit in (
        ("Charging", "charging_kw", "kW", None),
        ("Transformer loading", "transformer_percent", "% of its rating", 100),
        ("Highest line loading", "line_percent", "% of its rating", 100),
        ("Lowest voltage", "lowest_voltage_pu", "Per unit", floor),
        ("Losses", "loss_kw", "kW", None),
    ):
        axes, times_of_day = _axes(unit), found.base.series.times
        for day, colour in ((found.hosted, _HOSTED), (found.base, _BASE)):
            if day is found.hosted or name != "charging_kw":
                label = count(len(day.charges), "vehicle") if day.charges else "No vehicles"
                values = getattr(day.series, name)
                axes.stairs(values, baseline=None, color=colour, linewidth=1.8, label=label)
        if limit:
            axes.axhline(limit, color=_LIMIT, linestyle="--", linewidth=1, label="Limit")
        if limit != floor:
            axes.set_ylim(0, axes.get_ylim()[1] * 1.03)
        ticks = range(0, len(times_of_day) + 1, _STEPS_A_TICK)
        axes.set_xticks(ticks, [times_of_day[each % len(times_of_day)] for each in ticks])
        axes.set_xlim(0, len(times_of_day))
        axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, borderpad=0)
        yield title, _image(axes, f"{title}, from noon to noon")


def _axes(unit: str) -> Any:
    axes = Figure(figsize=(5.6, 2.8), layout="constrained").subplots()
    axes.set(ylabel=unit, axisbelow=True)
    axes.grid(axis="y", color="#e4e7eb")
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def _image(axes: Any, description: str) -> str:
    svg = BytesIO()
    axes.figure.savefig(svg, format="svg", metadata={"Date": None})
    data = b64encode(svg.getvalue()).decode()
    return f'<img alt="{description}" src="data:image/svg+xml;base64,{data}">'


def _lines(found: Findings) -> words.Table:
    before = {each.line: each.amps for each in found.base.lines}
    rows = [
        (each.line, *(f"{amps:.1f} A" for amps in (before[each.line], each.amps, each.rated_amps)))
        for each in found.hosted.lines[:_BUSIEST_LINES]
    ]
    return ("Line", "No vehicles", count(found.vehicles.median, "vehicle"), "Rating"), rows


def _charges(found: Findings) -> words.Table:
    rows = [
        (each.customer, words.duration(each.minutes), f"{each.peak_kw:.2f} kW", each.cost)
        for each in found.hosted.charges
    ]
    money = f"{found.cost.currency} a month" if found.cost else ""
    return ("Customer", "Charged in", "Highest power", money), rows


def _table(headings: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    lines = [_each("th", (each.rstrip(">") for each in headings)), *(_each("td", r) for r in rows)]
    return f"<table>{''.join(f'<tr>{line}</tr>' for line in lines)}</table>"


def _each(tag: str, values: Iterable[object]) -> str:
    return "".join(f"<{tag}>{escape(cell(value))}</{tag}>" for value in values)
