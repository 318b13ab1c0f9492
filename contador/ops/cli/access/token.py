"""`contador token`."""

from datetime import timedelta

import click

from contador.application.access.tokens import DEFAULT_DAYS, MOST_DAYS, create_token
from contador.domain.core.permissions import Role
from contador.ops.cli.options import common
from contador.ops.cli.output import print_json, print_table, say, warn
from contador.ops.wiring import open_services


@click.group()
def token() -> None:
    """Create, list and revoke the bearer tokens that the API asks for.

    \b
    Example:
      contador token create --role operator
    """


@token.command()
@click.option("--role", type=click.Choice([each.value for each in Role]), required=True)
@click.option(
    "--account", "accounts", metavar="ID", multiple=True, help="A customer's account. Repeatable."
)
@click.option(
    "--meter", "meters", metavar="ID", multiple=True, help="A device's meter. Repeatable."
)
@click.option("--label", metavar="TEXT", help="Whose it is. Events name it as their actor.")
@click.option(
    "--days",
    metavar="N",
    type=click.IntRange(1, MOST_DAYS),
    default=DEFAULT_DAYS,
    show_default=True,
    help="How long it lasts.",
)
@common
def create(
    role: str,
    accounts: tuple[str, ...],
    meters: tuple[str, ...],
    label: str | None,
    days: int,
    db: str,
    as_json: bool,
) -> None:
    """Create a token. It is shown once: only its hash is kept.

    \b
    Examples:
      contador token create --role auditor --label "2026 audit"
      contador token create --role customer --account A1
    """
    with open_services(db, create=True) as services:
        secret, token_id, expires = create_token(
            services, Role(role), timedelta(days), accounts=accounts, meters=meters, label=label
        )
    if as_json:
        print_json({"token": secret, "id": token_id, "role": role, "expires_at": expires})
    else:
        say(secret)
        warn(f"Token {token_id} lasts until {expires:%Y-%m-%d}. It will not be shown again.")


@token.command()
@click.argument("token_id", metavar="ID")
@common
def revoke(token_id: str, db: str, as_json: bool) -> None:
    """Revoke a token, by the id that was shown when it was created.

    \b
    Example:
      contador token revoke 3f9a1c0b7d2e
    """
    with open_services(db) as services:
        services.tokens.revoke(token_id)
    if as_json:
        print_json({"id": token_id, "revoked": True})
    else:
        say(f"Token {token_id} is revoked.")


@token.command("list")
@common
def list_(db: str, as_json: bool) -> None:
    """List the tokens by their ids.

    \b
    Example:
      contador token list
    """
    with open_services(db) as services:
        found = sorted(services.tokens.select(), key=lambda each: each.created_at)
    if as_json:
        print_json([each._asdict() for each in found])
    elif found:
        rows = (
            (
                each.id,
                each.role,
                each.label,
                ", ".join(each.accounts + each.meters),
                "revoked" if each.revoked_at else each.expires_at.date(),
            )
            for each in found
        )
        print_table(["Id", "Role", "Label~", "Confined to~", "Ends"], rows)
    else:
        say("There are no tokens.")
