"""`contador monitor`."""

from datetime import date, datetime

import click

from contador.adapters.wording import phrase
from contador.application.monitoring.meters import (
    QUANTITIES,
    MeterMonitor,
    latest_values,
    quantities_of,
)
from contador.domain.core.errors import MissingReadings
from contador.domain.core.periods import instant, wall_clock
from contador.domain.monitoring.history import HistoryPoint
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.options import DAY, together
from contador.ops.cli.output import headings, print_json, print_table, say
from contador.projections.core.base import Window

_meter = together(
    click.argument("meter"),
    click.option(
        "--timezone", metavar="ZONE", help="The local time.  [default: the contract's, or UTC]"
    ),
    pass_call(as_of=True),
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
def latest(call: Call, meter: str, timezone: str | None) -> None:
    """Show the newest poll, or the mean power of the last interval.

    \b
    Example:
      contador monitor latest M1
    """
    with call.view() as view:
        watched = MeterMonitor.of(view, meter, timezone)
        poll = latest_values(view, [watched.meter], live=call.as_of is None).get(watched.meter)
    if poll is None:
        raise MissingReadings("monitoring.no_readings_yet", meter=meter)
    values = quantities_of(poll)
    if call.as_json:
        at = instant(poll.at, watched.timezone)
        print_json(
            {"meter": watched.meter, "at": at, "generated": poll.generated, "values": values}
        )
        return
    time = wall_clock(poll.at, watched.timezone)
    if poll.generated:
        say(phrase("Meter {meter} at {time} (generated)", meter=meter, time=time))
    else:
        say(phrase("Meter {meter} at {time}", meter=meter, time=time))
    say()
    rows = ((name, value, QUANTITIES[name]) for name, value in values.items())
    print_table([phrase("Quantity", context="measured"), *headings("Value>", "Unit")], rows)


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
    call: Call,
    meter: str,
    quantity: str,
    resolution: str,
    start: date | None,
    until: date | None,
    last: int | None,
    timezone: str | None,
) -> None:
    """Show a quantity at any resolution, in local time.

    Energies are summed, and other quantities averaged. By default it shows the last day read.

    \b
    Examples:
      contador monitor history M1 --resolution 1d --from 2025-10-01 --until 2025-11-01
      contador monitor history M1 --quantity volts_a --resolution 1min --last 30
    """
    with call.view() as view:
        watched = MeterMonitor.of(view, meter, timezone)
        window = Window(last, backward=True) if last else None
        points = watched.history(quantity, resolution, start, until, window)
    if call.as_json:
        about = {"quantity": quantity, "unit": QUANTITIES[quantity], "timezone": watched.timezone}
        documents = [_with_span_keys(point._asdict()) for point in points]
        print_json({"meter": watched.meter, **about, "points": documents})
    elif any(point.lowest is not None for point in points):
        print_table(
            [phrase("From"), f"{quantity}>", *headings("Lowest>", "Highest>"), ""],
            (
                (_local(point.start), point.value, point.lowest, point.highest, _remark(point))
                for point in points
            ),
        )
    else:
        rows = ((_local(point.start), point.value, _remark(point)) for point in points)
        print_table([phrase("From"), f"{quantity}>", ""], rows)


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
    call: Call,
    meter: str,
    start: date | None,
    until: date | None,
    window: int | None,
    sliding: bool,
    timezone: str | None,
) -> None:
    """Show the maximum demand and the load factor.

    By default they are those of the last month read.

    \b
    Example:
      contador monitor demand M1 --from 2025-10-01 --until 2025-11-01 --window 30 --sliding
    """
    with call.view() as view:
        watched = MeterMonitor.of(view, meter, timezone)
        peak = watched.demand(start, until, window, sliding=sliding)
    if call.as_json:
        print_json({"meter": watched.meter, **_with_span_keys(peak._asdict())})
        return
    if sliding:
        remarks = [phrase("sliding window of {minutes} minutes", minutes=peak.window_minutes)]
    else:
        remarks = [phrase("fixed window of {minutes} minutes", minutes=peak.window_minutes)]
    if peak.estimated:
        remarks.append(phrase("estimated", context="value"))
    say(
        phrase(
            "Maximum demand  {kw:number} kW from {time} ({remarks})",
            kw=peak.maximum_kw,
            time=_local(peak.start),
            remarks=remarks,
        )
    )
    say(
        phrase(
            "Energy          {kwh:number} kWh in {hours:number} hours",
            kwh=peak.kwh,
            hours=peak.hours,
        )
    )
    if peak.load_factor is None:
        say(phrase("Load factor     none"))
    else:
        say(phrase("Load factor     {factor:number}", factor=peak.load_factor))


def _with_span_keys(fields: dict[str, object]) -> dict[str, object]:
    keys = {"start": "from", "end": "until"}
    return {keys.get(name, name): value for name, value in fields.items()}


def _local(moment: datetime) -> str:
    return wall_clock(int(moment.timestamp()), str(moment.tzinfo))


def _remark(point: HistoryPoint) -> str:
    if point.value is None:
        return phrase("no readings")
    remarks = []
    if point.complete is False:
        remarks.append(phrase("incomplete", context="value"))
    if point.estimated:
        remarks.append(phrase("estimated", context="value"))
    return ", ".join(remarks)
