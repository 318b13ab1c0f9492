"""What the commands that put a mistake right share at the command line."""

from typing import Any

import click
from msgspec import structs

from contador.adapters.wording import phrase
from contador.application.billing.mending import Mended
from contador.application.core.commands import CommandResult
from contador.domain.core.messages import Text
from contador.ops.cli.billing.correction_view import print_pending
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.options import together
from contador.ops.cli.output import print_json, say

# The command is given `call` and `preview`.
mending_options = together(
    click.option(
        "--preview",
        "--dry-run",
        is_flag=True,
        help="Show what it would do, and to which bills, but write nothing.",
    ),
    pass_call(reason=True, key=True),
)


def report_mended(call: Call, done: CommandResult[Mended[Any]], summary: Text) -> None:
    """The result must be a struct, whose fields become the keys of the JSON document."""
    mended = done.result
    if call.as_json:
        fields = structs.fields(mended.result)
        result = {field.encode_name: getattr(mended.result, field.name) for field in fields}
        state = {"position": done.position, "preview": mended.preview}
        print_json(state | result | {"pending": mended.pending})
        return
    if mended.preview:
        say(phrase("Nothing was written. Without --preview: {summary}", summary=summary))
    else:
        call.report({}, summary, position=done.position)
    print_pending(mended.pending)
