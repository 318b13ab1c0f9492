"""`contador webhook`."""

import click

from contador.adapters.wording import phrase
from contador.application.access.webhooks import add_webhook, allow_origin, disallow_origin
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.output import headings, print_json, print_table, say, warn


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
@pass_call()
def allow(call: Call, origin: str, networks: tuple[str, ...]) -> None:
    """Allow webhooks to a scheme, host and port. None is allowed at first.

    \b
    Example:
      contador webhook allow https://erp.example.com --network 10.0.0.0/8
    """
    with call.open(create=True) as services:
        origin = allow_origin(services, origin, networks)
    text = phrase("Webhooks may go to {origin}.", origin=origin)
    call.report({"origin": origin, "allowed": True}, text)


@webhook.command()
@click.argument("origin")
@pass_call()
def disallow(call: Call, origin: str) -> None:
    """Stop all webhooks to an origin. They keep their place.

    \b
    Example:
      contador webhook disallow https://erp.example.com
    """
    with call.open() as services:
        disallow_origin(services, origin)
    text = phrase("No webhook goes to {origin}.", origin=origin)
    call.report({"origin": origin, "allowed": False}, text)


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
@pass_call()
def add(call: Call, url: str, names: tuple[str, ...], after: int | None) -> None:
    """Add a webhook, and show the key of its signatures once.

    \b
    Example:
      contador webhook add https://erp.example.com/contador --event 'readings.*'
    """
    with call.open() as services:
        added = add_webhook(services, url, names, after)
    call.report({"id": added.id, "secret": added.secret}, added.secret)
    if not call.as_json:
        warn(phrase("Webhook {id} signs with this key. It will not be shown again.", id=added.id))


@webhook.command()
@click.argument("webhook_id", metavar="ID")
@pass_call()
def remove(call: Call, webhook_id: str) -> None:
    """Remove a webhook.

    \b
    Example:
      contador webhook remove 3f9a1c0b7d2e
    """
    with call.open() as services:
        services.webhooks.remove(webhook_id)
    text = phrase("Webhook {id} is removed.", id=webhook_id)
    call.report({"id": webhook_id, "removed": True}, text)


@webhook.command("list")
@pass_call()
def list_(call: Call) -> None:
    """List the origins allowed, and each webhook with how far it has come.

    \b
    Example:
      contador webhook list
    """
    with call.open() as services:
        allowed, hooks = services.webhooks.allowed(), services.webhooks.select()
    if call.as_json:
        keys = ("id", "url", "names", "position", "failures", "last_error")
        documents = [{key: getattr(hook, key) for key in keys} for hook in hooks]
        print_json({"origins": allowed, "webhooks": documents})
        return
    origins = [" ".join([origin, *networks]) for origin, networks in allowed.items()]
    say(phrase("Allowed: {origins}", origins=origins) if origins else phrase("Allowed: none"))
    if hooks:
        rows = (
            (hook.id, hook.url, ", ".join(hook.names), hook.position, hook.last_error)
            for hook in hooks
        )
        print_table(headings("Id", "Address~", "Events~", "Position>", "Failing~"), rows)
