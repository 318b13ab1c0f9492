"""Describes transformers, links meters to them, and reads the network back."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from itertools import pairwise

from msgspec import Struct
from msgspec.structs import replace

from contador.adapters.log.store import LogView, UnitOfWork
from contador.application.core.commands import CommandResult, execute
from contador.application.core.services import ReadView, Services
from contador.application.grid.restating import restate_links
from contador.application.metering.readings import load_meters
from contador.domain.core.errors import Conflict, NotFound, ReasonRequired, blaming
from contador.domain.core.events import CommandMeta
from contador.domain.core.names import identifier
from contador.domain.core.periods import DAY, instant
from contador.domain.grid.network import (
    TRANSFORMERS,
    Link,
    LinkHistory,
    LinkMade,
    LinkRole,
    TransformerDescribed,
    TransformerSite,
    link_stream,
    transformer_stream,
)
from contador.projections.grid.network import meters_ever_linked


class Transformer(Struct, frozen=True):
    """A transformer with its links, past and present, in order of meter and then of time."""

    id: str
    site: TransformerSite
    links: list[Link]

    def meters(self, *roles: LinkRole) -> list[str]:
        return list(dict.fromkeys(link.meter for link in self.links if link.role in roles))


class NetworkTally(Struct):
    """How many transformers were added or changed, and what became of the links."""

    transformers: int = 0
    linked: int = 0
    corrected: int = 0
    unchanged: int = 0


def record_network(
    services: Services,
    meta: CommandMeta,
    links: Sequence[Link],
    sites: Mapping[str, TransformerSite] = {},
) -> CommandResult[NetworkTally]:
    """Link meters and describe transformers, all or none. A new name creates either."""

    def content() -> object:
        return "network", list(links), dict(sites)

    return execute(
        services,
        meta,
        lambda uow: add_network(uow, links, sites),
        returns=NetworkTally,
        content=content,
    )


def add_network(
    uow: UnitOfWork, links: Sequence[Link], sites: Mapping[str, TransformerSite] = {}
) -> NetworkTally:
    """`record_network` as a step of another command."""
    rows = _in_order(links)
    described = {link.transformer: TransformerSite() for _, link in rows}
    described |= {identifier(name, field="transformer"): sites[name].checked() for name in sites}
    tally = NetworkTally(transformers=_describe(uow, described))
    wirings = load_link_histories(uow, (link.meter for _, link in rows))
    metering = {link.meter: None for _, link in rows if link.role is not LinkRole.CONCENTRATOR}
    for meter in load_meters(uow, list(metering)):
        uow.add(*meter.register())
    restated = []
    for row, link in rows:
        wiring = wirings[link.meter]
        with blaming(row=row):
            facts = wiring.link(link, reason=uow.meta.reason)
        if not any(isinstance(fact, LinkMade) for fact in facts):
            restated.append(link)
        if not facts:
            tally.unchanged += 1
        elif wiring.during(link.period):
            tally.corrected += 1
        else:
            tally.linked += 1
        uow.add(*facts)
        for fact in facts:
            wiring.apply(fact)
    restate_links(uow, restated, changed=bool(tally.linked or tally.corrected))
    return tally


def unlink_meter(
    services: Services, meta: CommandMeta, meter: str, start: date | None, until: date | None
) -> CommandResult[bool]:
    """Take a meter off the network on some days. The result says whether it was on it."""
    meter = identifier(meter, field="meter")

    def decide(uow: UnitOfWork) -> bool:
        if not (history := uow.stream(link_stream(meter))):
            raise NotFound("grid.never_linked", meter=meter, field="meter")
        facts = LinkHistory.of(meter, history).unlink(start, until, reason=meta.reason)
        uow.add(*facts)
        return bool(facts)

    return execute(
        services, meta, decide, returns=bool, content=lambda: ("unlink", meter, start, until)
    )


def hand_link_on(uow: UnitOfWork, old: str, new: str, at: int, timezone: str | None) -> None:
    """Give an exchanged meter's link to the new one, whose use would otherwise count as a loss.

    Links are by the day, so both meters are on the transformer on the day of the exchange.
    """
    wirings, reason = load_link_histories(uow, [old, new]), f"Meter {new} replaced {old}"
    timezone = _zone_of(uow, wirings[old], at, timezone)
    day, after = instant(at, timezone).date(), instant(at - 1, timezone).date() + DAY
    if (link := wirings[old].on(day)) is None:
        return
    later = (other.effective for other in wirings[new].links if other.period.start > day)
    until = min(filter(None, (link.until, *later)), default=None)
    handed = replace(link, meter=new, effective=day, until=until)
    uow.add(*wirings[new].link(handed, reason=reason), reason=reason)
    if after < link.period.until:
        uow.add(*wirings[old].unlink(after, link.until, reason=reason), reason=reason)


def hand_link_back(uow: UnitOfWork, old: str, new: str, at: int, timezone: str | None) -> None:
    """Undo `hand_link_on`. A link that did not start with the exchange is left alone."""
    wirings, reason = load_link_histories(uow, [old, new]), uow.meta.reason
    day = instant(at, _zone_of(uow, wirings[new], at, timezone)).date()
    if (link := wirings[new].on(day)) is None or link.effective != day:
        return
    kept = wirings[old].on(day - DAY)
    since = kept.effective if kept and kept.transformer == link.transformer else day
    uow.add(*wirings[old].link(replace(link, meter=old, effective=since), reason=reason))
    uow.add(*wirings[new].unlink(day, link.until, reason=reason))


def load_link_histories(log: LogView, meters: Iterable[str]) -> dict[str, LinkHistory]:
    names = {meter: link_stream(meter) for meter in meters}
    histories = log.streams(names.values())
    return {meter: LinkHistory.of(meter, histories[name]) for meter, name in names.items()}


def macro_meters(log: LogView, meters: Iterable[str]) -> list[str]:
    """Those of some meters that have measured a whole transformer."""
    histories = load_link_histories(log, meters).items()
    return [
        meter for meter, own in histories if any(link.role is LinkRole.MACRO for link in own.links)
    ]


def load_sites(log: LogView, ids: Iterable[str]) -> dict[str, TransformerSite]:
    return {
        fact.transformer: fact.site
        for history in log.streams(map(transformer_stream, ids)).values()
        if history and isinstance(fact := history[-1].event, TransformerDescribed)
    }


def transformer_ids(view: ReadView) -> list[str]:
    return sorted(name for page in view.log.keys(TRANSFORMERS) for name in page)


def load_transformers(view: ReadView, ids: Sequence[str]) -> dict[str, Transformer]:
    """The transformers with these ids. Unknown ids are left out."""
    sites = load_sites(view.log, ids)
    members = view.ask(meters_ever_linked, list(sites))
    wirings = load_link_histories(
        view.log, (meter for meters in members.values() for meter in meters)
    )

    def links(name: str) -> Iterator[Link]:
        for meter in sorted(members[name]):
            yield from (link for link in wirings[meter].links if link.transformer == name)

    return {name: Transformer(name, site, list(links(name))) for name, site in sites.items()}


def transformer_of(view: ReadView, name: str) -> Transformer:
    name = identifier(name, field="transformer")
    if (transformer := load_transformers(view, [name]).get(name)) is None:
        raise NotFound("grid.no_transformer", transformer=name, field="transformer")
    return transformer


def named_or_all(view: ReadView, names: Sequence[str]) -> list[str]:
    """The ids of the named transformers, which must exist, or of all if none is named."""
    return [transformer_of(view, name).id for name in names] or transformer_ids(view)


def _zone_of(log: LogView, wiring: LinkHistory, at: int, timezone: str | None) -> str:
    """The time zone of the transformer that a meter is on, or else the one given."""
    link = wiring.on(instant(at, timezone or "UTC").date())
    site = load_sites(log, [link.transformer])[link.transformer] if link else TransformerSite()
    return site.timezone or timezone or "UTC"


def _describe(uow: UnitOfWork, sites: Mapping[str, TransformerSite]) -> int:
    stored, changed = load_sites(uow, sites), 0
    for name, site in sites.items():
        old = stored.get(name, TransformerSite())
        for setting, value in site.given().items():
            if (was := getattr(old, setting)) not in (None, value) and not uow.meta.reason:
                raise ReasonRequired(
                    "grid.setting_needs_reason",
                    setting=setting,
                    transformer=name,
                    stored=was,
                    given=value,
                    field=setting,
                )
        if (new := site.over(old)) != stored.get(name):
            uow.add(TransformerDescribed(transformer=name, site=new))
            changed += 1
    return changed


def _in_order(links: Sequence[Link]) -> list[tuple[int, Link]]:
    """Each link with its row. One with no end lasts until the same meter's next."""
    rows: dict[Link, int] = {}
    for row, link in enumerate(links):
        with blaming(row=row):
            rows.setdefault(link.checked(), row)
    ordered = sorted(rows, key=lambda link: (link.meter, link.period.start))
    ended: dict[Link, Link] = {}
    for earlier, later in pairwise(ordered):
        if earlier.meter != later.meter:
            continue
        if earlier.until is None and earlier.period.start < later.period.start:
            ended[earlier] = replace(earlier, until=later.effective)
        elif earlier.period.until > later.period.start:
            raise Conflict(
                "grid.links_overlap",
                meter=later.meter,
                first=earlier.transformer,
                second=later.transformer,
                field="meter",
                row=rows[later],
            )
    return [(rows[link], ended.get(link, link)) for link in ordered]
