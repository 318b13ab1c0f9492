"""`contador poll`."""

from dataclasses import asdict
from datetime import date
from pathlib import Path
from typing import Any
from urllib.parse import quote

import click
from msgspec import structs

from contador.adapters.modbus.poll_queue import PollQueue
from contador.adapters.modbus.settings import Target, read_settings, settings_of, targets_of
from contador.application.metering.readings import load_meters
from contador.domain.core.errors import Invalid, StorageFailure
from contador.domain.core.periods import midnight
from contador.domain.monitoring.polling.polls import ENERGIES
from contador.ops.cli.options import DAY, common
from contador.ops.cli.output import count, print_json, say, warn
from contador.ops.wiring import open_services

_SIMULATED = "SIM"


@click.command()
@click.argument("config", required=False, type=click.Path(path_type=Path))
@click.option("--meter", "id", metavar="ID", help="Poll this one meter, with no CONFIG.")
@click.option("--map", metavar="NAME", help="Its device map, or the path of your own.")
@click.option("--host", metavar="ADDRESS", help="Its address on the network.")
@click.option("--port", metavar="N", type=int, help="Its TCP port.  [default: 502]")
@click.option("--serial", metavar="PATH", help="Its serial port, instead.")
@click.option("--baud", metavar="N", type=int, help="That port's speed.  [default: 9600]")
@click.option(
    "--framing",
    type=click.Choice(["tcp", "rtu", "ascii"]),
    help="[default: tcp, or rtu on a serial port]",
)
@click.option("--unit", metavar="N", type=int, help="Its Modbus address.  [default: 1]")
@click.option(
    "--every", metavar="SECONDS", type=click.IntRange(1, 300), help="How often.  [default: 5]"
)
@click.option("--for", "seconds", metavar="SECONDS", type=click.IntRange(1), help="Then stop.")
@click.option(
    "--simulate-until", type=DAY, help="Follow a simulator's own clock to the start of this day."
)
@click.option(
    "--spool",
    "spool_path",
    metavar="PATH",
    type=click.Path(path_type=Path),
    help="Where polls wait for the database.  [default: CONFIG or ID, with .spool]",
)
@common
def poll(
    config: Path | None,
    every: int | None,
    seconds: int | None,
    simulate_until: date | None,
    spool_path: Path | None,
    db: str,
    as_json: bool,
    **meter: Any,
) -> None:
    """Collect readings from Modbus meters, until it is stopped.

    CONFIG is a TOML file with a [[meter]] table for each: its id, its map, and a host or a serial
    port. Polls are held on disk while the database is away.

    \b
    Examples:
      contador poll meters.toml
      contador poll --meter SIM-1 --map sdm630 --host 127.0.0.1 --port 5020
    """
    from contador.ops.collecting import PollUploader, collect

    given = {name: value for name, value in meter.items() if value is not None}
    if bool(given) if config else not {"id", "map"} <= given.keys():
        raise click.UsageError("Give either CONFIG, or --meter, --map and --host or --serial.")
    settings = read_settings(config) if config else settings_of(given)
    settings = structs.replace(settings, every_seconds=every or settings.every_seconds)
    targets = targets_of(settings, config.parent if config else Path())
    until = _simulation_end(db, targets, simulate_until) if simulate_until else None
    _warn_of_unverified(targets)
    spool = PollQueue(spool_path or Path(f"{config or quote(targets[0].meter, safe='')}.spool"))
    courier, timeout = PollUploader(db, spool, targets, warn), float(settings.timeout_seconds)
    try:
        pace = "on its simulated clock" if until else f"every {settings.every_seconds} s"
        warn(f"Polling {count(len(targets), 'meter')} {pace}. Press Ctrl+C to stop.")
        done = collect(
            courier, spool, targets, timeout, warn, seconds=seconds, simulate_until=until
        )
        held = len(spool)
    finally:
        spool.close()
    if as_json:
        print_json({**asdict(done), "held": held, "generated": bool(until)})
    else:
        say(
            f"{count(done.polls, 'generated poll' if until else 'poll')}, {done.unanswered:,} "
            f"unanswered. {count(done.intervals, 'interval')} recorded."
        )
    if done.repeats:
        warn(f"{count(done.repeats, 'poll')} added nothing: the log has that time already.")
    if held:
        raise StorageFailure(
            f"The database has yet to take {count(held, 'poll')}, held in {spool.path}. "
            "The next run delivers them."
        )


def _simulation_end(db: str, targets: list[Target], day: date) -> int:
    if len(targets) > 1 or not targets[0].meter.startswith(_SIMULATED):
        raise Invalid(
            f"--simulate-until takes one meter, whose id starts with {_SIMULATED}, so that "
            "generated readings are never taken for real ones."
        )
    with open_services(db, create=True) as services:
        [meter] = load_meters(services.log.view(), [targets[0].meter])
    return midnight(day, meter.timezone or "UTC")


def _warn_of_unverified(targets: list[Target]) -> None:
    for model, registers in {each.device.model: each.device.registers for each in targets}.items():
        if names := [n for n in ENERGIES if n in registers and not registers[n].verified]:
            warn(f"Unverified in the map of the {model}: {', '.join(names)}. Check its display.")
