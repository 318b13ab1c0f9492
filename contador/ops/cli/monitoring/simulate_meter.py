"""`contador simulate-meter`."""

import asyncio
from contextlib import ExitStack
from datetime import date

import click

from contador.adapters.modbus.devices import load_map
from contador.domain.core.periods import midnight
from contador.ops.cli.options import DAY, common
from contador.ops.cli.output import print_json, say

# Far enough back that the day is whole in every time zone.
_LEAD_SECONDS = 15 * 3600


@click.command("simulate-meter")
@click.option(
    "--map", "name", metavar="NAME", default="sdm630", show_default=True, help="Its device map."
)
@click.option(
    "--port",
    metavar="N",
    type=click.IntRange(0, 65000),
    default=5020,
    show_default=True,
    help="0 picks a free one.",
)
@click.option(
    "--framing", type=click.Choice(["tcp", "rtu", "ascii"]), default="tcp", help="[default: tcp]"
)
@click.option(
    "--kw",
    metavar="KW",
    type=click.FloatRange(0, 100_000),
    default=0.5,
    show_default=True,
    help="Its mean load.",
)
@click.option(
    "--meters",
    metavar="N",
    type=click.IntRange(1, 400),
    default=1,
    help="How many, each on the next port.",
)
@click.option(
    "--from", "start", type=DAY, help="Run on a simulated clock, from shortly before this day."
)
@common
def simulate_meter(
    name: str,
    port: int,
    framing: str,
    kw: float,
    meters: int,
    start: date | None,
    db: str,
    as_json: bool,
) -> None:
    """Serve a generated meter over Modbus, on 127.0.0.1.

    With --from, its clock moves five minutes at each poll by `contador poll --simulate-until`, so
    that a month takes seconds. It needs no database.

    \b
    Examples:
      contador simulate-meter --map pm850 --kw 40
      contador simulate-meter --from 2026-01-01
    """
    from contador.adapters.modbus.simulator import LOOPBACK, SimulatedMeter, listen
    from contador.ops.collecting import until_stopped

    if not kw >= 0:
        raise click.BadParameter("It must be a number.", param_hint="--kw")
    device = load_map(name)
    clock = max(midnight(start, "UTC") - _LEAD_SECONDS, 86400) if start else None

    async def serve() -> None:
        with ExitStack() as servers:
            ports = []
            for n in range(meters):
                units = [SimulatedMeter(device, kw, clock).as_unit(1)]
                server, bound = await listen(units, port and port + n, framing)
                servers.callback(server.close)
                ports.append(bound)
            if as_json:
                print_json({"host": LOOPBACK, "ports": ports, "map": name, "generated": True})
            else:
                where = f"{LOOPBACK}, port {', '.join(map(str, ports))}"
                say(f"A simulated {device.model} is at {where}. Its values are generated.")
                say("Press Ctrl+C to stop.")
            await until_stopped()

    asyncio.run(serve())
