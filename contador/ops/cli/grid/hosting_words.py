"""What the terminal and the report both say of a hosting study."""

from collections.abc import Iterator, Sequence
from statistics import median

from contador.domain.grid.hosting.events import HostingStudied
from contador.domain.grid.hosting.findings import Findings, LimitKind, StudyDay
from contador.domain.grid.hosting.settings import Strategy
from contador.ops.cli.output import count

# Headings as `print_table` takes them, and rows.
Table = tuple[Sequence[str], Sequence[Sequence[object]]]
_OTHER_LIMITS = 5


def headline(study: HostingStudied) -> str:
    spread = study.findings.vehicles
    return (
        f"{study.feeder} hosts {count(spread.median, 'vehicle')} with {study.settings.strategy} "
        f"charging: the median of {count(len(spread.by_placement), 'placement')}, "
        f"from {spread.min} to {spread.max}."
    )


def verdicts(study: HostingStudied) -> Iterator[str]:
    found = study.findings
    first, *others = found.limits
    if first.kind is LimitKind.CUSTOMERS:
        yield f"Nothing limits {first.placements} of them. {first.reason}"
    else:
        yield f"The limit in {first.placements} of them is {first.element}. {first.reason}"
    if others:
        rest = (f"{each.element} ({each.placements})" for each in others[:_OTHER_LIMITS])
        yield f"Other limits: {', '.join(rest)}."
    if answer := found.answer:
        verdict = "can have a charger" if answer.fits else "cannot have a charger"
        yield f"{answer.customer} {verdict}. {answer.reason}"
        if charge := answer.charge:
            price = f", for {charge.cost} {found.cost.currency} a month" if found.cost else ""
            yield f"Alone, that vehicle is charged in {duration(charge.minutes)}{price}."
    if minutes := [each.minutes for each in found.hosted.charges]:
        span = f", from {duration(min(minutes))} to {duration(max(minutes))}"
        yield f"Charging takes {duration(median(minutes))}{span if len(set(minutes)) > 1 else ''}."
    if cost := found.cost:
        bill = f"{cost.total} {cost.currency} on {cost.tariff} for {cost.period.start:%Y-%m}"
        change = f"{abs(cost.saving)} {'less' if cost.saving >= 0 else 'more'}"
        managed = study.settings.strategy is not Strategy.UNMANAGED
        versus = f": {change} than the {cost.unmanaged_total} of unmanaged charging"
        yield f"Charging every night, a driver pays {bill}{versus if managed else ''}."


def comparison(found: Findings) -> Table:
    def column(day: StudyDay) -> list[str]:
        series = day.series
        return [
            f"{max(series.transformer_percent):.1f}%",
            f"{max(series.head_amps):.1f} A",
            f"{max(series.line_percent):.1f}%",
            f"{min(series.lowest_voltage_pu):.3f} pu",
            f"{day.loss_kwh} kWh",
            f"{day.loss_percent:.2f}%",
        ]

    labels = (
        *("Transformer's peak loading", "Peak current at the head", "Highest line loading"),
        *("Lowest voltage", "Losses", "Losses, of the energy supplied"),
    )
    headings = ("Through the day", "No vehicles>", f"{count(found.vehicles.median, 'vehicle')}>")
    return headings, list(zip(labels, column(found.base), column(found.hosted), strict=True))


def assumptions(study: HostingStudied) -> Iterator[str]:
    settings, found = study.settings, study.findings
    vehicle, basis, amps = settings.vehicle, found.basis, settings.conditions.head_amps
    yield (
        f"Each vehicle needs {vehicle.energy_kwh:g} kWh from {vehicle.arrival} to "
        f"{vehicle.departure}, at up to {vehicle.charger_kw:g} kW. "
        f"Coincidence {settings.coincidence:g}, seed {settings.seed}."
    )
    sources = {
        f"from curves of {basis.day}": basis.from_curves,
        "from bills": basis.from_bills,
        "from the model": basis.from_model,
    }
    loads = ", ".join(f"{number:,} {source}" for source, number in sources.items() if number)
    match = f"{amps:g} A at the head" if amps else f"macro meter {basis.macro_meter} on {basis.day}"
    scaled = f" Customers are scaled by {basis.scale:.2f} to match {match}."
    yield f"Loads: {loads}.{scaled if amps or basis.macro_meter else ''}"
    yield from found.notes
    yield from found.cost.notes if found.cost else ()


def duration(minutes: float) -> str:
    return "{} h {:02d}".format(*divmod(round(minutes), 60))
