"""`contador audit checkpoint`."""

from pathlib import Path

import click

from contador.adapters.files.signing import key_file_of
from contador.adapters.files.writing import new_file
from contador.application.audit.checkpoints import take_checkpoint
from contador.ops.cli.exporting import out_options
from contador.ops.cli.options import common
from contador.ops.cli.output import plain, print_json, progress, say
from contador.ops.wiring import open_services


@click.command()
@out_options
@common
def checkpoint(out: Path, force: bool, db: str, as_json: bool) -> None:
    """Sign the log as it stands, in a small file for an auditor to keep.

    The signing key is made on first use, beside the database or at $CONTADOR_SIGNING_KEY.

    \b
    Example:
      contador audit checkpoint --out january.json
    """
    with open_services(db) as services, new_file(out, replace=force) as file, progress("Checking"):
        signed, key_file = take_checkpoint(services), key_file_of(services.database)
        file.write(signed.text().encode())
    if as_json:
        print_json({"file": str(out), **plain(signed.content), "public_key": signed.public_key})
    else:
        say(f"Signed the log at position {signed.content.position}, with the key in {key_file}.")
        say(f"Public key: {signed.public_key}")
        say(f"Give {out} to the auditor, who runs: contador audit verify --checkpoint {out}")
