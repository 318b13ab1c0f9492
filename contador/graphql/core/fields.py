"""Short ways to declare a field with its description, and with the permission that it needs."""

import dataclasses
import inspect
from collections.abc import Awaitable, Callable, Iterable
from functools import cache
from typing import Any, TypeVar, cast

import strawberry
from strawberry.extensions import FieldExtension

from contador.adapters.wording import word
from contador.domain.core.messages import Message
from contador.domain.core.permissions import Permission
from contador.graphql.core.context import Info

T = TypeVar("T")


class PermissionCheck(FieldExtension):
    """Every root field has one; the schema refuses to be built otherwise."""

    def __init__(self, permission: Permission | None) -> None:
        self.permission = permission

    async def resolve_async(
        self, next_: Callable[..., Awaitable[Any]], source: Any, info: Info, **arguments: Any
    ) -> Any:
        if self.permission:
            info.context.principal.require(self.permission)
        result = next_(source, info, **arguments)
        return await result if inspect.isawaitable(result) else result


def doc(description: str, **options: Any) -> Any:
    return strawberry.field(description=description, **options)


def resolver(description: str, **options: Any) -> Callable[[T], T]:
    return cast(Callable[[T], T], doc(description, **options))


def guarded(permission: Permission | None, description: str, **options: Any) -> Callable[[T], T]:
    """A field with an async resolver. With no permission, any valid token will do."""
    return resolver(description, extensions=[PermissionCheck(permission)], **options)


def mirror(kind: type[T], source: object, **given: Any) -> T:
    """A GraphQL object whose fields are those of the same name on a value, unless given.

    A message, or a list of them, is worded for whoever is asking.
    """
    return kind(
        **{
            name: _worded(given[name] if name in given else getattr(source, name))
            for name in _field_names(cast(Any, kind))
        }
    )


def mirror_all(kind: type[T], sources: Iterable[object]) -> list[T]:
    """The same for many, with nothing given. Only the fields that are asked for are worded."""
    return cast(list[T], list(map(_Mirrored, sources)))


class _Mirrored:
    __slots__ = ("_source",)

    def __init__(self, source: object) -> None:
        self._source = source

    def __getattr__(self, name: str) -> object:
        return _worded(getattr(self._source, name))


@cache
def _field_names(kind: Any) -> list[str]:
    return [field.name for field in dataclasses.fields(kind) if field.init]


def _worded(value: object) -> object:
    if type(value) is list:
        return [word(item) if type(item) is Message else item for item in value]
    return word(value) if type(value) is Message else value
