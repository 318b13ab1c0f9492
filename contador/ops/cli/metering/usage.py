"""`contador usage`."""

from datetime import date

import click

from contador.adapters.log.store import AsOf
from contador.application.metering.readings import load_meters, usage_of
from contador.domain.core.names import identifier
from contador.domain.core.periods import midnight, wall_clock, zone
from contador.ops.cli.options import DAY, as_of_option, common
from contador.ops.cli.output import cell, count, print_json, say
from contador.ops.wiring import open_services


@click.command()
@click.argument("meter")
@click.option("--from", "start", type=DAY, help="The first day.")
@click.option("--until", type=DAY, help="The first day left out.")
@click.option(
    "--timezone", metavar="ZONE", help="The zone of those days.  [default: the contract's, or UTC]"
)
@as_of_option
@common
def usage(
    meter: str,
    start: date | None,
    until: date | None,
    timezone: str | None,
    as_of: AsOf,
    db: str,
    as_json: bool,
) -> None:
    """Show the energy that a meter has recorded, as it is stored.

    \b
    Example:
      contador usage M1 --from 2025-10-01 --until 2025-11-01
    """
    meter = identifier(meter, field="meter")
    with open_services(db) as services:
        snapshot = services.as_of(as_of)
        timezone = zone(timezone or load_meters(snapshot.log, [meter])[0].timezone or "UTC").key
        first, stop = (midnight(day, timezone) if day else None for day in (start, until))
        found = usage_of(snapshot, meter, first, stop)
    totals = {"kwh": found.kwh, "kvarh": found.kvarh, "export_kwh": found.export_kwh}
    if as_json:
        span = {"intervals": found.intervals, "from": found.start, "until": found.end}
        print_json({"meter": meter, **totals, **span})
    elif found.start and found.end:
        ends = (wall_clock(int(each.timestamp()), timezone) for each in (found.start, found.end))
        say(f"Meter {meter}: {count(found.intervals, 'interval')} from {' until '.join(ends)}")
        for unit, total in zip(("kWh", "kVArh", "kWh exported"), totals.values(), strict=True):
            if total is not None:
                say(f"{cell(total):>16} {unit}")
    else:
        say(f"Meter {meter} has no readings{' on those days' if start or until else ''}.")
