"""One request: who asks, the position that it reads at, and its batched lookups."""

from collections.abc import Awaitable, Callable, Hashable, Mapping, Sequence
from functools import partial
from typing import Any, TypeVar

import sqlalchemy as sa
import strawberry
from strawberry.dataloader import DataLoader

from contador.adapters.log.store import AsOf
from contador.application.core.services import ReadView, Services
from contador.domain.core.errors import Forbidden
from contador.graphql.core.threads import blocking
from contador.graphql.server.caller import Caller

K = TypeVar("K", bound=Hashable)
V = TypeVar("V")


class Context:
    """A request's reads. None is done on the server's loop, so a slow one holds no other up."""

    def __init__(self, caller: Caller) -> None:
        self.caller, self.services, self.principal = caller, caller.services, caller.principal
        self.forget()

    def forget(self) -> None:
        """Let "now" move on, and free what was loaded: for each message of a subscription."""
        self._views: DataLoader[AsOf, ReadView] = DataLoader(partial(_open_views, self.services))
        self._loaders: dict[tuple[object, int], DataLoader[Any, Any]] = {}

    async def view(self, as_of: AsOf, inherited: ReadView | None = None) -> ReadView:
        """All the fields that ask for "now" get the same position."""
        if as_of is None and inherited:
            return inherited
        view = await self._views.load(as_of)
        # A contract of the past does not know its end, and would show the next tenant's readings.
        confined = self.principal.visible_accounts is not None
        if confined and inherited and view.position > inherited.position:
            raise Forbidden("server.as_of_too_late")
        return view

    def load(
        self, view: ReadView, fetch: Callable[[ReadView, Sequence[K]], Mapping[K, V]], key: K
    ) -> Awaitable[V | None]:
        """Look a key up together with all the others that the request wants from `fetch`."""
        return self._batched(fetch, view, lambda keys: fetch(view, keys), key)

    def ask(
        self,
        view: ReadView,
        query: Callable[[sa.Connection, int, Sequence[K]], Mapping[K, V]],
        key: K,
    ) -> Awaitable[V | None]:
        """The same, for a projection's query."""
        return self._batched(query, view, lambda keys: view.ask(query, keys), key)

    def _batched(
        self, name: object, view: ReadView, fetch: Callable[[list[K]], Mapping[K, V]], key: K
    ) -> Awaitable[V | None]:
        async def batch(keys: list[K]) -> list[V | None]:
            values = await blocking(fetch, keys)
            return [values.get(wanted) for wanted in keys]

        if (name, view.position) not in self._loaders:
            self._loaders[name, view.position] = DataLoader(batch)
        return self._loaders[name, view.position].load(key)


async def _open_views(services: Services, moments: list[AsOf]) -> list[ReadView | BaseException]:
    views: list[ReadView | BaseException] = []
    for moment in moments:
        try:
            views.append(await blocking(services.as_of, moment))
        except Exception as error:
            views.append(error)
    return views


Info = strawberry.Info[Context, None]
