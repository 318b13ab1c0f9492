"""`contador simulate-meter`."""

import asyncio
from contextlib import ExitStack
from datetime import date

import click

from contador.adapters.modbus.devices import load_map
from contador.adapters.wording import phrase, word
from contador.domain.core.messages import message
from contador.domain.core.periods import midnight
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.options import DAY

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
@pass_call()
def simulate_meter(
    call: Call, name: str, port: int, framing: str, kw: float, meters: int, start: date | None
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
        raise click.BadParameter(word(message("core.not_a_number", text=kw)), param_hint="--kw")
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
            text = phrase(
                "A simulated {model} is at {host}, port {ports}. Its values are generated.\n"
                "Press Ctrl+C to stop.",
                model=device.model,
                host=LOOPBACK,
                ports=ports,
            )
            call.report({"host": LOOPBACK, "ports": ports, "map": name, "generated": True}, text)
            await until_stopped()

    asyncio.run(serve())
