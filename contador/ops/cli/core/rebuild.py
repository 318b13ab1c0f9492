"""`contador rebuild`."""

import click

from contador.adapters.wording import phrase
from contador.application.grid.losses.upkeep import rebuild_classes
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.output import progress


@click.command()
@click.option("--force", is_flag=True, help="Go on although the log has lost events.")
@pass_call()
def rebuild(call: Call, force: bool) -> None:
    """Drop every projection and rebuild it from the log.

    A server may go on serving meanwhile: the old tables stay in use until the new ones are whole.
    The next rebill looks at all that was ever recorded, not only at what is new since the last.

    \b
    Example:
      contador rebuild --db contador.db
    """
    with call.open() as services, progress(phrase("Rebuilding")):
        position = services.projector.rebuild(force=force)
        services.bookmarks.forget_all()
        rebuild_classes(services)
        names = [projection.name for projection in services.projector.projections]
    summary = phrase(
        "Rebuilt {names} from {count:number} event.",
        "Rebuilt {names} from {count:number} events.",
        names=names,
        count=position,
    )
    call.report({"position": position, "projections": names}, summary)
