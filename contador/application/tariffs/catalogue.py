"""Finds tariffs in the log. What ships with the package enters the log when it is first needed."""

from collections.abc import Iterable

from contador import __version__
from contador.adapters.log.store import LogView, UnitOfWork
from contador.adapters.package import shipped
from contador.domain.core.errors import NotFound
from contador.domain.core.events import Event
from contador.domain.core.messages import suggest
from contador.domain.core.names import identifier
from contador.domain.tariffs.revisions import TARIFFS, TariffDefined, market_of, tariff_stream
from contador.tariffs_rules.tariff import Revision, Tariff


class Tariffs:
    """The tariffs of one view of the log, or with None those of the package alone."""

    def __init__(self, log: LogView | None) -> None:
        self._log = log
        self._streams: dict[str, list[Revision]] = {}
        self._logged: dict[str, Tariff] = {}
        self._current: dict[str, Tariff] = {}
        self._published: set[str] = set()
        self._assumed: dict[str, list[Event]] = {}

    def codes(self) -> list[str]:
        return sorted({*shipped.codes(), *self.logged_codes(), *self._assumed})

    def logged_codes(self) -> list[str]:
        pages = self._log.keys(TARIFFS) if self._log else ()
        return [code for page in pages for code in page if "/" in code]

    def spelled(self, code: str) -> str:
        """The code of a tariff or a market, as it is stored."""
        code = identifier(code, field="tariff")
        if code in shipped.codes():
            return code
        codes = self.codes()
        known = [*codes, *map(market_of, codes)]
        if code in known:
            return code
        for candidate in known:
            if candidate.lower() == code.lower():
                return candidate
        raise NotFound("tariffs.no_tariff", tariff=code, hint=suggest(code, codes), field="tariff")

    def logged(self, code: str) -> Tariff:
        """The tariff from the log alone. Bills use this, so replay needs no installed file."""
        if code not in self._logged:
            revisions = [revision for name in _sources(code) for revision in self._stream(name)]
            self._logged[code] = Tariff(code, sorted(revisions, key=_position_of), self.logged)
        return self._logged[code]

    def current(self, code: str) -> Tariff:
        """The tariff as it will be once what ships for it has been published."""
        if code not in self._current:
            spelled = self.spelled(code)
            logged, waiting = self.logged(spelled), self._unpublished(_sources(spelled))
            waiting += self._assumed.get(spelled, [])
            self._current[code] = Tariff(
                spelled, [*logged.revisions, *((fact, None) for fact in waiting)], self.current
            )
        return self._current[code]

    def assume(self, defined: TariffDefined) -> None:
        """From now on, `current` answers as if a definition had been published."""
        self._assumed.setdefault(defined.tariff, []).append(defined)
        self._current.clear()

    def tariff(self, code: str) -> Tariff:
        """Like `current`, but a market will not do."""
        tariff = self.current(code)
        if not tariff.exists:
            choices = [member.code for member in self.members(code)]
            raise NotFound(
                "tariffs.is_market", market=code, hint=suggest(code, choices), field="tariff"
            )
        return tariff

    def members(self, code: str) -> list[Tariff]:
        """The tariff, or all the tariffs of the market."""
        code = self.spelled(code)
        return [self.current(member) for member in self.codes() if code in _sources(member)]

    def listed(self, market: str | None = None) -> list[Tariff]:
        """Every tariff, or those of one market, in order of code."""
        return self.members(market) if market else list(map(self.tariff, self.codes()))

    def publish(self, uow: UnitOfWork, codes: Iterable[str]) -> None:
        """Add whatever ships for these tariffs and is not in the log yet."""
        codes = list(codes)
        codes += [other for code in codes for other in self.current(code).lenders]
        names = sorted({name for code in codes for name in _sources(code)} - self._published)
        self._published.update(names)
        uow.add(*self._unpublished(names), reason=f"Shipped with Contador {__version__}")

    def _unpublished(self, names: Iterable[str]) -> list[Event]:
        waiting: list[Event] = []
        for name in names:
            facts = (fact for fact, _ in self._stream(name) if getattr(fact, "shipped", False))
            latest = {fact.name: fact for fact in facts}
            waiting += [fact for fact in shipped.events(name) if latest.get(fact.name) != fact]
        return waiting

    def _stream(self, name: str) -> list[Revision]:
        if name not in self._streams:
            history = self._log.stream(tariff_stream(name)) if self._log else []
            self._streams[name] = [(recorded.event, recorded.position) for recorded in history]
        return self._streams[name]


def _position_of(revision: Revision) -> int:
    _, position = revision
    return position or 0


def _sources(code: str) -> list[str]:
    """The streams that a tariff is made from: its market's, and its own."""
    return list(dict.fromkeys([market_of(code), code]))
