"""`contador token`."""

import click

from contador.adapters.wording import phrase
from contador.application.access.tokens import DEFAULT_DAYS, MOST_DAYS, create_token, lifetime_of
from contador.domain.core.permissions import Role
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.output import headings, print_json, print_table, say, warn


@click.group()
def token() -> None:
    """Create, list and revoke the bearer tokens that the API asks for.

    \b
    Example:
      contador token create --role operator
    """


@token.command()
@click.option("--role", type=click.Choice([role.value for role in Role]), required=True)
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
@pass_call()
def create(
    call: Call,
    role: str,
    accounts: tuple[str, ...],
    meters: tuple[str, ...],
    label: str | None,
    days: int,
) -> None:
    """Create a token. It is shown once: only its hash is kept.

    \b
    Examples:
      contador token create --role auditor --label "2026 audit"
      contador token create --role customer --account A1
    """
    with call.open(create=True) as services:
        secret, token_id, expires = create_token(
            services, Role(role), lifetime_of(days), accounts=accounts, meters=meters, label=label
        )
    call.report({"token": secret, "id": token_id, "role": role, "expires_at": expires}, secret)
    if not call.as_json:
        warn(
            phrase(
                "Token {id} lasts until {day:day}. It will not be shown again.",
                id=token_id,
                day=expires.date(),
            )
        )


@token.command()
@click.argument("token_id", metavar="ID")
@pass_call()
def revoke(call: Call, token_id: str) -> None:
    """Revoke a token, by the id that was shown when it was created.

    \b
    Example:
      contador token revoke 3f9a1c0b7d2e
    """
    with call.open() as services:
        services.tokens.revoke(token_id)
    call.report({"id": token_id, "revoked": True}, phrase("Token {id} is revoked.", id=token_id))


@token.command("list")
@pass_call()
def list_(call: Call) -> None:
    """List the tokens by their ids.

    \b
    Example:
      contador token list
    """
    with call.open() as services:
        tokens = sorted(services.tokens.select(), key=lambda token: token.created_at)
    if call.as_json:
        print_json([token._asdict() for token in tokens])
    elif tokens:
        rows = (
            (
                token.id,
                token.role,
                token.label,
                ", ".join(token.accounts + token.meters),
                phrase("revoked", context="token") if token.revoked_at else token.expires_at.date(),
            )
            for token in tokens
        )
        print_table(headings("Id", "Role", "Label~", "Confined to~", "Ends"), rows)
    else:
        say(phrase("There are no tokens."))
