"""`contador rebuild`."""

import click

from contador.ops.cli.options import common
from contador.ops.cli.output import count, print_json, progress, say
from contador.ops.wiring import open_services


@click.command()
@click.option("--force", is_flag=True, help="Go on although the log has lost events.")
@common
def rebuild(force: bool, db: str, as_json: bool) -> None:
    """Drop every projection and rebuild it from the log.

    A server may go on serving meanwhile: the old tables stay in use until the new ones are whole.

    \b
    Example:
      contador rebuild --db contador.db
    """
    with open_services(db) as services, progress("Rebuilding"):
        position = services.projector.rebuild(force=force)
        names = [each.name for each in services.projector.projections]
    if as_json:
        print_json({"position": position, "projections": names})
    else:
        say(f"Rebuilt {', '.join(names)} from {count(position, 'event')}.")
