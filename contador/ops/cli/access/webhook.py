"""`contador webhook`."""

import click

from contador.application.access.webhooks import add_webhook, allow_origin, disallow_origin
from contador.ops.cli.options import common
from contador.ops.cli.output import print_json, print_table, say, warn
from contador.ops.wiring import open_services


@click.group()
def webhook() -> None:
    """Have `contador serve` post events to other systems.

    \b
    Example:
      contador webhook allow https://erp.example.com
      contador webhook add https://erp.example.com/contador --event bill.issued
    """


@webhook.command()
@click.argument("origin")
@click.option(
    "--network",
    "networks",
    metavar="CIDR",
    multiple=True,
    help="A private network that its name may lead to. Repeatable.",
)
@common
def allow(origin: str, networks: tuple[str, ...], db: str, as_json: bool) -> None:
    """Allow webhooks to a scheme, host and port. None is allowed at first.

    \b
    Example:
      contador webhook allow https://erp.example.com --network 10.0.0.0/8
    """
    with open_services(db, create=True) as services:
        origin = allow_origin(services, origin, networks)
    _report({"origin": origin, "allowed": True}, f"Webhooks may go to {origin}.", as_json)


@webhook.command()
@click.argument("origin")
@common
def disallow(origin: str, db: str, as_json: bool) -> None:
    """Stop all webhooks to an origin. They keep their place.

    \b
    Example:
      contador webhook disallow https://erp.example.com
    """
    with open_services(db) as services:
        disallow_origin(services, origin)
    _report({"origin": origin, "allowed": False}, f"No webhook goes to {origin}.", as_json)


@webhook.command()
@click.argument("url")
@click.option(
    "--event",
    "names",
    metavar="NAME",
    multiple=True,
    required=True,
    help="Such as bill.issued, 'alarm.*' or job.ended. Repeatable.",
)
@click.option("--after", metavar="POSITION", type=int, help="Start after it.  [default: now]")
@common
def add(url: str, names: tuple[str, ...], after: int | None, db: str, as_json: bool) -> None:
    """Add a webhook, and show the key of its signatures once.

    \b
    Example:
      contador webhook add https://erp.example.com/contador --event 'readings.*'
    """
    with open_services(db) as services:
        added = add_webhook(services, url, names, after)
    _report({"id": added.id, "secret": added.secret}, added.secret, as_json)
    if not as_json:
        warn(f"Webhook {added.id} signs with this key. It will not be shown again.")


@webhook.command()
@click.argument("webhook_id", metavar="ID")
@common
def remove(webhook_id: str, db: str, as_json: bool) -> None:
    """Remove a webhook.

    \b
    Example:
      contador webhook remove 3f9a1c0b7d2e
    """
    with open_services(db) as services:
        services.webhooks.remove(webhook_id)
    _report({"id": webhook_id, "removed": True}, f"Webhook {webhook_id} is removed.", as_json)


@webhook.command("list")
@common
def list_(db: str, as_json: bool) -> None:
    """List the origins allowed, and each webhook with how far it has come.

    \b
    Example:
      contador webhook list
    """
    with open_services(db) as services:
        allowed, found = services.webhooks.allowed(), services.webhooks.select()
    if as_json:
        shown = ("id", "url", "names", "position", "failures", "last_error")
        listed = [{name: getattr(each, name) for name in shown} for each in found]
        print_json({"origins": allowed, "webhooks": listed})
        return
    say(
        f"Allowed: {', '.join(' '.join([name, *nets]) for name, nets in allowed.items()) or 'none'}"
    )
    if found:
        rows = ((e.id, e.url, ", ".join(e.names), e.position, e.last_error) for e in found)
        print_table(["Id", "Address~", "Events~", "Position>", "Failing~"], rows)


def _report(document: dict[str, object], text: str, as_json: bool) -> None:
    if as_json:
        print_json(document)
    else:
        say(text)
