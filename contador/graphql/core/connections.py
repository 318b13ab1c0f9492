"""Cursor connections, as Relay specifies them."""

import base64
import binascii
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Generic, TypeVar

import strawberry

from contador.domain.core.errors import Invalid
from contador.graphql.core.fields import doc
from contador.projections.core.base import Window

T = TypeVar("T")
DEFAULT_PAGE, LARGEST_PAGE = 50, 500

First = Annotated[
    int | None,
    strawberry.argument(
        description=f"How many from the start: by default {DEFAULT_PAGE}, at most {LARGEST_PAGE}."
    ),
]
Last = Annotated[int | None, strawberry.argument(description="How many from the end, instead.")]
After = Annotated[str | None, strawberry.argument(description="Only those after this cursor.")]
Before = Annotated[str | None, strawberry.argument(description="Only those before this cursor.")]


@strawberry.type(description="Where a page lies in its list.")
class PageInfo:
    has_next_page: bool = doc("Whether more follow it.")
    has_previous_page: bool = doc("Whether more precede it.")
    start_cursor: str | None = doc("The cursor of its first edge.")
    end_cursor: str | None = doc("The cursor of its last edge.")


@strawberry.type(description="An item and its place in the list.")
class Edge(Generic[T]):
    cursor: str = doc("Give it as `after` or `before` to go on from here.")
    node: T = doc("The item.")


@strawberry.type(description="A page of a list.")
class Connection(Generic[T]):
    edges: list[Edge[T]] = doc("The items of the page.")
    page_info: PageInfo = doc("Where the page lies.")


@dataclass(frozen=True, slots=True)
class Paging:
    """A request for a page. `window` asks for one item more, to learn whether more follow."""

    window: Window

    @classmethod
    def of(
        cls,
        key: type[int | str],
        first: int | None,
        after: str | None,
        last: int | None,
        before: str | None,
    ) -> "Paging":
        if first is not None and last is not None:
            raise Invalid("server.first_and_last", field="last")
        size = next((asked for asked in (first, last) if asked is not None), DEFAULT_PAGE)
        if not 0 <= size <= LARGEST_PAGE:
            raise Invalid("server.page_size", most=LARGEST_PAGE, field="first")
        return cls(Window(size + 1, _key(key, after), _key(key, before), last is not None))

    def connection(self, items: Sequence[tuple[Any, T]]) -> Connection[T]:
        """`items` are what the window found, each with its key."""
        window = self.window
        more = len(items) == window.limit
        if more:
            items = items[1:] if window.backward else items[:-1]
        edges = [Edge(cursor=_cursor(key), node=node) for key, node in items]
        return Connection(
            edges=edges,
            page_info=PageInfo(
                has_next_page=window.before is not None or (more and not window.backward),
                has_previous_page=window.after is not None or (more and window.backward),
                start_cursor=edges[0].cursor if edges else None,
                end_cursor=edges[-1].cursor if edges else None,
            ),
        )


def _cursor(key: object) -> str:
    return base64.urlsafe_b64encode(f"at:{key}".encode()).decode()


def _key(kind: type[int | str], cursor: str | None) -> int | str | None:
    if cursor is None:
        return None
    try:
        prefix, _, text = base64.urlsafe_b64decode(cursor).decode().partition(":")
        if prefix == "at" and (kind is str or 0 <= int(text) < 2**62):
            return kind(text)
    except (binascii.Error, ValueError):
        pass
    raise Invalid("server.bad_cursor", field="after")
