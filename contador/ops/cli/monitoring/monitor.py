"""`contador monitor`."""

from datetime import date, datetime

import click

from contador.adapters.log.store import AsOf
from contador.application.monitoring.meters import QUANTITIES, Monitor, latest_values
from contador.domain.core.errors import MissingReadings
from contador.domain.core.periods import instant, wall_clock
from contador.domain.metering.curves import from_millionths
from contador.domain.monitoring.history import HistoryPoint
from contador.ops.cli.options import DAY, as_of_option, common, together
from contador.ops.cli.output import cell, print_json, print_table, say
from contador.ops.wiring import open_services
from contador.projections.core.base import Window

_meter = together(
    click.argument("meter"),
    click.option(
        "--timezone", metavar="ZONE", help="The local time.  [default: the contract's, or UTC]"
    ),
    as_of_option,
    common,
)
_days = together(
    click.option("--from", "start", type=DAY, help="The first day."),
    click.option("--until", type=DAY, help="The first day left out."),
)


@click.group()
def monitor() -> None:
    """Show a meter's latest values, history and demand.

    \b
    Example:
      contador monitor latest M1
    """


@monitor.command()
@_meter
def latest(meter: str, timezone: str | None, as_of: AsOf, db: str, as_json: bool) -> None:
    """Show the newest poll, or the mean power of the last interval.

    \b
    Example:
      contador monitor latest M1
    """
    with open_services(db) as services:
        seen = Monitor.of(services.as_of(as_of), meter, timezone)
        found = latest_values(seen.snapshot, [seen.meter], live=as_of is None).get(seen.meter)
    if found is None:
        raise MissingReadings(f"Meter {meter} has no readings yet.")
    values = {n: from_millionths(found.readings[n]) for n in QUANTITIES if n in found.readings}
    if as_json:
        at = instant(found.at, seen.timezone)
        print_json({"meter": seen.meter, "at": at, "generated": found.generated, "values": values})
    else:
        mark = " (generated)" if found.generated else ""
        say(f"Meter {meter} at {wall_clock(found.at, seen.timezone)}{mark}\n")
        rows = ((name, value, QUANTITIES[name]) for name, value in values.items())
        print_table(("Quantity", "Value>", "Unit"), rows)


@monitor.command()
@click.option(
    "--quantity", metavar="NAME", default="kwh", help="Such as kw or volts_a.  [default: kwh]"
)
@click.option(
    "--resolution",
    metavar="STEP",
    default="1h",
    help="Such as 5s, 15min, 1d or 1mo.  [default: 1h]",
)
@_days
@click.option("--last", metavar="N", type=click.IntRange(1), help="Only the last N points.")
@_meter
def history(
    meter: str,
    quantity: str,
    resolution: str,
    start: date | None,
    until: date | None,
    last: int | None,
    timezone: str | None,
    as_of: AsOf,
    db: str,
    as_json: bool,
) -> None:
    """Show a quantity at any resolution, in local time.

    Energies are summed, and other quantities averaged. By default it shows the last day read.

    \b
    Examples:
      contador monitor history M1 --resolution 1d --from 2025-10-01 --until 2025-11-01
      contador monitor history M1 --quantity volts_a --resolution 1min --last 30
    """
    with open_services(db) as services:
        seen = Monitor.of(services.as_of(as_of), meter, timezone)
        window = Window(last, backward=True) if last else None
        points = seen.history(quantity, resolution, start, until, window)
    if as_json:
        about = {"quantity": quantity, "unit": QUANTITIES[quantity], "timezone": seen.timezone}
        print_json(
            {"meter": seen.meter, **about, "points": [_spanned(p._asdict()) for p in points]}
        )
        return
    ranged = any(each.lowest is not None for each in points)
    print_table(
        ("From", f"{quantity}>", *("Lowest>", "Highest>") * ranged, ""),
        ((_local(p.start), p.value, *(p.lowest, p.highest) * ranged, _remark(p)) for p in points),
    )


@monitor.command()
@_days
@click.option(
    "--window",
    metavar="MINUTES",
    type=int,
    help="The time that power is averaged over.  [default: 15, or the intervals' if longer]",
)
@click.option("--sliding", is_flag=True, help="Move the window an interval at a time.")
@_meter
def demand(
    meter: str,
    start: date | None,
    until: date | None,
    window: int | None,
    sliding: bool,
    timezone: str | None,
    as_of: AsOf,
    db: str,
    as_json: bool,
) -> None:
    """Show the maximum demand and the load factor.

    By default they are those of the last month read.

    \b
    Example:
      contador monitor demand M1 --from 2025-10-01 --until 2025-11-01 --window 30 --sliding
    """
    with open_services(db) as services:
        seen = Monitor.of(services.as_of(as_of), meter, timezone)
        found = seen.demand(start, until, window, sliding=sliding)
    if as_json:
        print_json({"meter": seen.meter, **_spanned(found._asdict())})
        return
    how = f"{'sliding' if sliding else 'fixed'} window of {found.window_minutes} minutes"
    mark = ", estimated" if found.estimated else ""
    say(f"Maximum demand  {cell(found.maximum_kw)} kW from {_local(found.start)} ({how}{mark})")
    say(f"Energy          {cell(found.kwh)} kWh in {cell(found.hours)} hours")
    say(f"Load factor     {cell(found.load_factor) or 'none'}")


def _spanned(fields: dict[str, object]) -> dict[str, object]:
    return {{"start": "from", "end": "until"}.get(name, name): v for name, v in fields.items()}


def _local(moment: datetime) -> str:
    return wall_clock(int(moment.timestamp()), str(moment.tzinfo))


def _remark(point: HistoryPoint) -> str:
    if point.value is None:
        return "no readings"
    return ", ".join(["incomplete"] * (point.complete is False) + ["estimated"] * point.estimated)
