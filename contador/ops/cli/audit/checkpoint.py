"""`contador audit checkpoint`."""

from pathlib import Path

import click

from contador.adapters.files.signing import key_file_of
from contador.adapters.files.writing import new_file
from contador.adapters.wording import phrase
from contador.application.audit.checkpoints import take_checkpoint
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.exporting import out_options
from contador.ops.cli.output import plain, progress


@click.command()
@out_options
@pass_call()
def checkpoint(call: Call, out: Path, force: bool) -> None:
    """Sign the log as it stands, in a small file for an auditor to keep.

    The signing key is made on first use, beside the database or at $CONTADOR_SIGNING_KEY.

    \b
    Example:
      contador audit checkpoint --out january.json
    """
    with (
        call.open() as services,
        new_file(out, replace=force) as file,
        progress(phrase("Checking")),
    ):
        signed, key_file = take_checkpoint(services), key_file_of(services.database)
        file.write(signed.text().encode())
    text = phrase(
        "Signed the log at position {position}, with the key in {key_file}.\n"
        "Public key: {key}\n"
        "Give {file} to the auditor, who runs: contador audit verify --checkpoint {file}",
        position=signed.content.position,
        key_file=key_file,
        key=signed.public_key,
        file=out,
    )
    call.report({"file": str(out), **plain(signed.content), "public_key": signed.public_key}, text)
