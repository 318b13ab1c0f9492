"""`contador audit checkpoint`."""

from pathlib import Path

import click

from contador.adapters.files.signing import key_file_of, read_signed
from contador.adapters.files.text import read_bytes
from contador.adapters.files.writing import new_file
from contador.adapters.wording import phrase, word
from contador.application.audit.checkpoints import Checkpoint, take_checkpoint
from contador.domain.core.messages import message
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.exporting import PATH, out_options
from contador.ops.cli.output import plain, progress


@click.command()
@out_options
@click.option(
    "--since",
    metavar="FILE",
    type=PATH,
    help="Check the chains only from this earlier checkpoint on, and take the rest on trust.",
)
@click.option("--public-key", metavar="HEX", help="The key that signed it, if not the one in use.")
@pass_call()
def checkpoint(
    call: Call, out: Path, force: bool, since: Path | None, public_key: str | None
) -> None:
    """Sign the log as it stands, in a small file for an auditor to keep.

    The signing key is made on first use, beside the database or at $CONTADOR_SIGNING_KEY.

    \b
    Examples:
      contador audit checkpoint --out january.json
      contador audit checkpoint --out february.json --since january.json
    """
    if public_key is not None and not since:
        raise click.UsageError(word(message("audit.key_without_start")))
    start = read_signed(str(since), read_bytes(since), Checkpoint) if since else None
    with (
        call.open() as services,
        new_file(out, replace=force) as file,
        progress(phrase("Checking")),
    ):
        signed = take_checkpoint(services, start, public_key)
        key_file = key_file_of(services.database)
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
    document = {"file": str(out), **plain(signed.content), "public_key": signed.public_key}
    if start:
        document["since"] = start.content.position
        text += "\n" + word(message("audit.unchecked.events", position=start.content.position))
    call.report(document, text)
