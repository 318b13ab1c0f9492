"""`contador maps`."""

import click

from contador.adapters.modbus.devices import load_map, shipped_maps
from contador.ops.cli.options import common
from contador.ops.cli.output import print_json, print_table, say


@click.command()
@click.argument("name", required=False)
@common
def maps(name: str | None, db: str, as_json: bool) -> None:
    """List the Modbus device maps, or show the registers of one.

    NAME may be the path of your own map, which is then checked. It needs no database.

    \b
    Examples:
      contador maps
      contador maps pm850
    """
    devices = {each: load_map(each) for each in ([name] if name else shipped_maps())}
    if as_json:
        print_json(devices[name] if name else devices)
    elif name:
        say(f"{devices[name].model}, read with function {devices[name].function}\n")
        print_table(
            ("Quantity", "Address>", "Form", "Scale>", "Exponent at>", "Verified"),
            (
                (key, r.address, r.form, r.scale, r.exponent_at, "yes" if r.verified else "no")
                for key, r in devices[name].registers.items()
            ),
        )
    else:
        print_table(
            ("Map", "Model", "Registers>", "Verified>"),
            (
                (key, d.model, len(d.registers), sum(r.verified for r in d.registers.values()))
                for key, d in devices.items()
            ),
        )
