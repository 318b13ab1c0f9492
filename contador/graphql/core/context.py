"""One request: who asks, the position that it reads at, and its batched lookups."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, TypeVar

import sqlalchemy as sa
import strawberry
from starlette.concurrency import run_in_threadpool
from strawberry.dataloader import DataLoader

from contador.adapters.log.store import AsOf
from contador.application.core.services import ReadView
from contador.domain.core.errors import Forbidden
from contador.graphql.server.caller import Caller

K = TypeVar("K", bound=Hashable)
V = TypeVar("V")


class Context:
    """The database is only ever touched in a worker thread, so a slow request blocks no other."""

    def __init__(self, caller: Caller) -> None:
        self.caller, self.services, self.principal = caller, caller.services, caller.principal
        self.forget()

    def forget(self) -> None:
        """Let "now" move on, and free what was loaded: for each message of a subscription."""
        self._snapshots = DataLoader[AsOf, ReadView](self._take_snapshots)
        self._loaders: dict[tuple[object, int], DataLoader[Any, Any]] = {}

    async def snapshot(self, as_of: AsOf, inherited: ReadView | None = None) -> ReadView:
        """All the fields that ask for "now" get the same position."""
        if as_of is None and inherited:
            return inherited
        at = await self._snapshots.load(as_of)
        # A contract of the past does not know its end, and would show the next tenant's readings.
        confined = self.principal.visible_accounts is not None
        if confined and inherited and at.position > inherited.position:
            raise Forbidden("A customer's asOf cannot be later than the one above it.")
        return at

    async def load(
        self, at: ReadView, fetch: Callable[[ReadView, Sequence[K]], Mapping[K, V]], key: K
    ) -> V | None:
        """Look a key up together with all the others that the request wants from `fetch`."""
        return await self._batched(fetch, at, lambda keys: fetch(at, keys), key)

    async def ask(
        self,
        at: ReadView,
        query: Callable[[sa.Connection, int, Sequence[K]], Mapping[K, V]],
        key: K,
    ) -> V | None:
        """The same, for a projection's query."""
        return await self._batched(query, at, lambda keys: at.ask(query, keys), key)

    async def _batched(
        self, name: object, at: ReadView, fetch: Callable[[list[K]], Mapping[K, V]], key: K
    ) -> V | None:
        async def batch(keys: list[K]) -> list[V | None]:
            found = await run_in_threadpool(fetch, keys)
            return [found.get(each) for each in keys]

        if (name, at.position) not in self._loaders:
            self._loaders[name, at.position] = DataLoader(batch)
        value: V | None = await self._loaders[name, at.position].load(key)
        return value

    async def _take_snapshots(self, moments: list[AsOf]) -> list[ReadView | BaseException]:
        taken: list[ReadView | BaseException] = []
        for moment in moments:
            try:
                taken.append(await run_in_threadpool(self.services.as_of, moment))
            except Exception as error:
                taken.append(error)
        return taken


Info = strawberry.Info[Context, None]
