"""Who you are, and the users and tokens that an admin keeps. None of it is in the log."""

from datetime import datetime

import strawberry

from contador.adapters.database.users import SESSION_PREFIX
from contador.application.access import tokens, users
from contador.domain.core import permissions as access
from contador.domain.core.errors import Invalid
from contador.domain.core.permissions import Permission
from contador.graphql.access.administration import EmptyPayload, administer
from contador.graphql.core.connections import After, Before, Connection, First, Last, Paging
from contador.graphql.core.context import Info
from contador.graphql.core.fields import doc, guarded, mirror
from contador.graphql.core.payloads import Payload, mutation
from contador.graphql.core.threads import blocking

strawberry.enum(access.Role, description="What a user or a token may do.")


@strawberry.type(description="Whoever holds the token of this request.")
class Viewer:
    actor: str = doc("How events name them.")
    role: access.Role = doc("Their role.")
    permissions: list[str] = doc("What the role may do, such as ISSUE_BILLS.")
    accounts: list[strawberry.ID] = doc("A customer's accounts.")
    meters: list[strawberry.ID] = doc("A device's meters.")
    expires_at: datetime = doc("When the token ends.")


@strawberry.type(description="Someone who signs in with a password.")
class User:
    name: strawberry.ID = doc("The name, in lower case.")
    role: access.Role = doc("The role.")
    accounts: list[strawberry.ID] = doc("A customer's accounts.")


@strawberry.type(description="A bearer token for a program. Only its hash is kept.")
class Token:
    id: strawberry.ID = doc("Its id, which is no secret.")
    role: access.Role = doc("Its role.")
    label: str | None = doc("Whose it is.")
    accounts: list[strawberry.ID] = doc("A customer's accounts.")
    meters: list[strawberry.ID] = doc("A device's meters.")
    created_at: datetime = doc("When it was created.")
    expires_at: datetime = doc("When it ends.")
    revoked_at: datetime | None = doc("When it was revoked, if it was.")


@strawberry.input(description="A user.")
class RemoveUserInput:
    name: strawberry.ID = doc("The name. Events record it, so keep personal details out of it.")


@strawberry.input(description="A new user.")
class AddUserInput(RemoveUserInput):
    password: str = doc(f"At least {users.SHORTEST_PASSWORD} characters.")
    role: access.Role = doc("Any role but DEVICE.")
    accounts: list[strawberry.ID] | None = doc("A customer's accounts.", default=None)


@strawberry.input(description="Changes to a user. What is left out stays as it is.")
class ChangeUserInput(RemoveUserInput):
    password: str | None = doc("A new password.", default=None)
    role: access.Role | None = doc("A new role.", default=None)
    accounts: list[strawberry.ID] | None = doc("All of a customer's accounts.", default=None)


@strawberry.input(description="Your password, and the next one.")
class ChangePasswordInput:
    current_password: str = doc("The password that you signed in with.")
    password: str = doc(f"The new one, of at least {users.SHORTEST_PASSWORD} characters.")


@strawberry.input(description="A new token.")
class CreateTokenInput:
    role: access.Role = doc("Its role.")
    accounts: list[strawberry.ID] | None = doc("A customer's accounts.", default=None)
    meters: list[strawberry.ID] | None = doc("A device's meters.", default=None)
    label: str | None = doc("Whose it is. Events name it as their actor.", default=None)
    days: int = doc("How long it lasts.", default=tokens.DEFAULT_DAYS)


@strawberry.input(description="A token.")
class RevokeTokenInput:
    id: strawberry.ID = doc("Its id.")


@strawberry.type(description="A user as a mutation left them.")
class UserPayload(Payload):
    user: User | None = doc("The user, unless there are errors.", default=None)


@strawberry.type(description="A new token.")
class CreateTokenPayload(Payload):
    id: strawberry.ID | None = doc("Its id, to revoke it by.", default=None)
    token: str | None = doc("The token. It cannot be seen again.", default=None)
    expires_at: datetime | None = doc("When it ends.", default=None)


@strawberry.type
class Queries:
    @guarded(None, "Whoever holds the token of this request.")
    async def viewer(self, info: Info) -> Viewer:
        who = info.context.principal
        granted = [permission.name for permission in Permission if who.may(permission)]
        scope = {"accounts": sorted(who.accounts), "meters": sorted(who.meters)}
        return mirror(Viewer, who, permissions=granted, **scope)

    @guarded(Permission.READ_ACCESS, "Every user, in order of name.")
    async def users(
        self,
        info: Info,
        first: First = None,
        after: After = None,
        last: Last = None,
        before: Before = None,
    ) -> Connection[User]:
        paging = Paging.of(str, first, after, last, before)
        page = await blocking(info.context.services.users.select, paging.window.rows)
        return paging.connection([(user.name, mirror(User, user)) for user in page])

    @guarded(Permission.READ_ACCESS, "Every token, in order of id.")
    async def tokens(
        self,
        info: Info,
        first: First = None,
        after: After = None,
        last: Last = None,
        before: Before = None,
    ) -> Connection[Token]:
        paging = Paging.of(str, first, after, last, before)
        page = await blocking(info.context.services.tokens.select, paging.window.rows)
        return paging.connection([(token.id, mirror(Token, token)) for token in page])


@strawberry.type
class Mutations:
    @mutation(None, "End the session that /sign-in opened.")
    async def sign_out(self, info: Info) -> EmptyPayload:
        session = _session(info)
        _, position = await administer(info, lambda services: services.users.close_session(session))
        return EmptyPayload(position=position)

    @mutation(None, "Change your own password. All your sessions end.")
    async def change_password(self, info: Info, input: ChangePasswordInput) -> EmptyPayload:
        _session(info)
        name = info.context.principal.actor.removeprefix("user:")
        _, position = await administer(
            info, users.change_password, name, input.current_password, input.password
        )
        return EmptyPayload(position=position)

    @mutation(Permission.ADMINISTER, "Add a user.")
    async def add_user(self, info: Info, input: AddUserInput) -> UserPayload:
        user, position = await administer(
            info, users.add_user, input.name, input.password, input.role, input.accounts or ()
        )
        return UserPayload(user=mirror(User, user), position=position)

    @mutation(Permission.ADMINISTER, "Change a user, and end their sessions.")
    async def change_user(self, info: Info, input: ChangeUserInput) -> UserPayload:
        user, position = await administer(info, users.change_user, **vars(input))
        return UserPayload(user=mirror(User, user), position=position)

    @mutation(Permission.ADMINISTER, "Remove a user, and end their sessions.")
    async def remove_user(self, info: Info, input: RemoveUserInput) -> EmptyPayload:
        _, position = await administer(info, users.remove_user, input.name)
        return EmptyPayload(position=position)

    @mutation(Permission.ADMINISTER, "Create a token.")
    async def create_token(self, info: Info, input: CreateTokenInput) -> CreateTokenPayload:
        created, position = await administer(
            info,
            tokens.create_token,
            input.role,
            tokens.lifetime_of(input.days),
            accounts=input.accounts or (),
            meters=input.meters or (),
            label=input.label,
        )
        return mirror(CreateTokenPayload, created, errors=[], position=position)

    @mutation(Permission.ADMINISTER, "Revoke a token. Its subscriptions end within seconds.")
    async def revoke_token(self, info: Info, input: RevokeTokenInput) -> EmptyPayload:
        _, position = await administer(info, lambda services: services.tokens.revoke(input.id))
        return EmptyPayload(position=position)


def _session(info: Info) -> str:
    token = info.context.caller.token
    if not token.startswith(SESSION_PREFIX):
        raise Invalid("access.not_a_session")
    return token
