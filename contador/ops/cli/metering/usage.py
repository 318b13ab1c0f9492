"""`contador usage`."""

from datetime import date

import click

from contador.adapters.wording import phrase
from contador.application.metering.readings import load_meters, usage_of, zone_of_days
from contador.domain.core.names import identifier
from contador.domain.core.periods import midnight, wall_clock
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.options import DAY
from contador.ops.cli.output import cell, print_json, say


@click.command()
@click.argument("meter")
@click.option("--from", "start", type=DAY, help="The first day.")
@click.option("--until", type=DAY, help="The first day left out.")
@click.option(
    "--timezone", metavar="ZONE", help="The zone of those days.  [default: the contract's, or UTC]"
)
@pass_call(as_of=True)
def usage(
    call: Call, meter: str, start: date | None, until: date | None, timezone: str | None
) -> None:
    """Show the energy that a meter has recorded, as it is stored.

    \b
    Example:
      contador usage M1 --from 2025-10-01 --until 2025-11-01
    """
    meter = identifier(meter, field="meter")
    with call.view() as view:
        [known] = load_meters(view.log, [meter])
        timezone = zone_of_days(timezone, known.timezone)
        first, stop = (midnight(day, timezone) if day else None for day in (start, until))
        used = usage_of(view, meter, first, stop)
    totals = {"kwh": used.kwh, "kvarh": used.kvarh, "export_kwh": used.export_kwh}
    if call.as_json:
        span = {"intervals": used.intervals, "from": used.start, "until": used.end}
        print_json({"meter": meter, **totals, **span})
    elif used.start and used.end:
        say(
            phrase(
                "Meter {meter}: {count:number} interval from {start} until {end}",
                "Meter {meter}: {count:number} intervals from {start} until {end}",
                meter=meter,
                count=used.intervals,
                start=wall_clock(int(used.start.timestamp()), timezone),
                end=wall_clock(int(used.end.timestamp()), timezone),
            )
        )
        units = ("kWh", "kVArh", phrase("kWh exported"))
        for unit, total in zip(units, totals.values(), strict=True):
            if total is not None:
                say(f"{cell(total):>16} {unit}")
    elif start or until:
        say(phrase("Meter {meter} has no readings on those days.", meter=meter))
    else:
        say(phrase("Meter {meter} has no readings.", meter=meter))
