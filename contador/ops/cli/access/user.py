"""`contador user`."""

import sys

import click

from contador.adapters.database.users import User
from contador.adapters.wording import phrase
from contador.application.access.users import add_user, change_user, remove_user
from contador.domain.core.permissions import Role
from contador.ops.cli.calls import Call, pass_call
from contador.ops.cli.output import headings, print_json, print_table, say

_ROLES = click.Choice([role.value for role in Role if role is not Role.DEVICE])
_accounts = click.option(
    "--account", "accounts", metavar="ID", multiple=True, help="A customer's account. Repeatable."
)


@click.group()
def user() -> None:
    """Keep the users who sign in with a password.

    \b
    Example:
      contador user add clerk --role operator
    """


@user.command()
@click.argument("name")
@click.option("--role", type=_ROLES, required=True)
@_accounts
@pass_call()
def add(call: Call, name: str, role: str, accounts: tuple[str, ...]) -> None:
    """Add a user. The password is asked for, or read from standard input.

    \b
    Example:
      contador user add a1 --role customer --account A1 < password.txt
    """
    with call.open(create=True) as services:
        added = add_user(services, name, _password(), Role(role), accounts)
    text = phrase("User {name} can sign in, as {role}.", name=added.name, role=added.role)
    call.report(_document(added), text)


@user.command()
@click.argument("name")
@click.option("--password", is_flag=True, help="Ask for a new one, or read it from standard input.")
@click.option("--role", type=_ROLES)
@_accounts
@pass_call()
def change(
    call: Call, name: str, password: bool, role: str | None, accounts: tuple[str, ...]
) -> None:
    """Change a user. It ends their sessions, and any wait after failed sign-ins.

    \b
    Example:
      contador user change clerk --password
    """
    with call.open() as services:
        changed = change_user(
            services,
            name,
            password=_password() if password else None,
            role=Role(role) if role else None,
            accounts=accounts or None,
        )
    text = phrase(
        "User {name} must sign in again, as {role}.", name=changed.name, role=changed.role
    )
    call.report(_document(changed), text)


@user.command()
@click.argument("name")
@pass_call()
def remove(call: Call, name: str) -> None:
    """Remove a user, and end their sessions.

    \b
    Example:
      contador user remove clerk
    """
    with call.open() as services:
        name = remove_user(services, name)
    call.report({"name": name, "removed": True}, phrase("User {name} is removed.", name=name))


@user.command("list")
@pass_call()
def list_(call: Call) -> None:
    """List the users.

    \b
    Example:
      contador user list
    """
    with call.open() as services:
        users = services.users.select()
    if call.as_json:
        print_json([_document(user) for user in users])
    elif users:
        rows = ((user.name, user.role, ", ".join(user.accounts)) for user in users)
        print_table(headings("Name", "Role", "Accounts~"), rows)
    else:
        say(phrase("There are no users. Add one with: contador user add NAME --role ROLE"))


def _password() -> str:
    """Never an argument, which other processes and the shell's history would see."""
    if sys.stdin.isatty():
        again = phrase("Repeat for confirmation")
        return str(
            click.prompt(phrase("Password"), hide_input=True, confirmation_prompt=again, err=True)
        )
    return sys.stdin.readline().rstrip("\r\n")


def _document(user: User) -> dict[str, object]:
    return {"name": user.name, "role": user.role, "accounts": user.accounts}
