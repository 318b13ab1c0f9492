"""`contador user`."""

import sys

import click

from contador.adapters.database.users import User
from contador.application.access.users import add_user, change_user, user_name
from contador.domain.core.permissions import Role
from contador.ops.cli.options import common
from contador.ops.cli.output import print_json, print_table, say
from contador.ops.wiring import open_services

_ROLES = click.Choice([each.value for each in Role if each is not Role.DEVICE])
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
@common
def add(name: str, role: str, accounts: tuple[str, ...], db: str, as_json: bool) -> None:
    """Add a user. The password is asked for, or read from standard input.

    \b
    Example:
      contador user add a1 --role customer --account A1 < password.txt
    """
    with open_services(db, create=True) as services:
        added = add_user(services, name, _password(), Role(role), accounts)
    _report(added, "can sign in", as_json=as_json)


@user.command()
@click.argument("name")
@click.option("--password", is_flag=True, help="Ask for a new one, or read it from standard input.")
@click.option("--role", type=_ROLES)
@_accounts
@common
def change(
    name: str, password: bool, role: str | None, accounts: tuple[str, ...], db: str, as_json: bool
) -> None:
    """Change a user. It ends their sessions, and any wait after failed sign-ins.

    \b
    Example:
      contador user change clerk --password
    """
    with open_services(db) as services:
        changed = change_user(
            services,
            name,
            password=_password() if password else None,
            role=Role(role) if role else None,
            accounts=accounts or None,
        )
    _report(changed, "must sign in again", as_json=as_json)


@user.command()
@click.argument("name")
@common
def remove(name: str, db: str, as_json: bool) -> None:
    """Remove a user, and end their sessions.

    \b
    Example:
      contador user remove clerk
    """
    with open_services(db) as services:
        services.users.remove(name := user_name(name))
    if as_json:
        print_json({"name": name, "removed": True})
    else:
        say(f"User {name} is removed.")


@user.command("list")
@common
def list_(db: str, as_json: bool) -> None:
    """List the users.

    \b
    Example:
      contador user list
    """
    with open_services(db) as services:
        found = services.users.select()
    if as_json:
        print_json([_document(each) for each in found])
    elif found:
        rows = ((each.name, each.role, ", ".join(each.accounts)) for each in found)
        print_table(["Name", "Role", "Accounts~"], rows)
    else:
        say("There are no users. Add one with: contador user add NAME --role ROLE")


def _password() -> str:
    """Never an argument, which other processes and the shell's history would see."""
    if sys.stdin.isatty():
        return str(click.prompt("Password", hide_input=True, confirmation_prompt=True, err=True))
    return sys.stdin.readline().rstrip("\r\n")


def _document(found: User) -> dict[str, object]:
    return {"name": found.name, "role": found.role, "accounts": found.accounts}


def _report(found: User, outcome: str, *, as_json: bool) -> None:
    if as_json:
        print_json(_document(found))
    else:
        say(f"User {found.name} {outcome}, as {found.role}.")
