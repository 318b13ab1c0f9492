"""A transformer's losses, for people and for scripts."""

from decimal import Decimal
from typing import Any

from msgspec.structs import asdict

from contador.application.grid.losses.balances import Losses
from contador.application.grid.losses.feeders import SettingSource
from contador.domain.core.money import round_half_up
from contador.domain.grid.losses.balance import LossDay, spells_above_critical
from contador.ops.cli.output import cell, count, print_table, say

_MOST_LISTED = 12


def document(losses: Losses) -> dict[str, Any]:
    fields = asdict(losses)
    figures = asdict(fields.pop("balance"))
    days = figures.pop("days")
    return (
        {name: fields.pop(name) for name in ("transformer", "period")}
        | figures
        | fields
        | {"days": days}
    )


def rounded(value: Decimal | None) -> Decimal | None:
    return None if value is None else round_half_up(value)


def show(losses: Losses, *, by_day: bool) -> None:
    found, price = losses.balance, losses.price
    say(f"Transformer {losses.transformer}, from {losses.period}, by the {found.method} method\n")
    rows = [
        ("Delivered", found.delivered_kwh, None, None),
        ("Metered", found.metered_kwh, None, None),
        ("Unmatched, for want of readings", found.unmatched_kwh or None, None, None),
        ("Total loss", found.total_loss_kwh, found.total_loss_percent, losses.total_loss_amount),
        ("  Technical", found.technical_loss_kwh, None, None),
        ("    Service drops", found.service_drop_loss_kwh, None, None),
        ("    Meters", found.meter_loss_kwh, None, None),
        ("    Secondary network", found.secondary_loss_kwh, None, None),
        (
            "  Non-technical",
            found.non_technical_loss_kwh,
            found.non_technical_loss_percent,
            losses.non_technical_loss_amount,
        ),
    ]
    headings = ["", "kWh>", "%>", *([f"{price.currency or 'Worth'}>"] if price else [])]
    print_table(
        headings,
        (
            (name, rounded(kwh), *rest)[: len(headings)]
            for name, kwh, *rest in rows
            if kwh is not None
        ),
    )
    say()
    if by_day:
        _show_days(found.days)
    _show_findings(losses)
    for source, words in (
        (SettingSource.READINGS, "From the readings"),
        (SettingSource.ASSUMED, "Assumed"),
    ):
        if some := [e for e in losses.settings if e.source is source and e.name != "timezone"]:
            say(f"{words}: {', '.join(f'{each.name} {each.value}' for each in some)}.")


def _show_findings(losses: Losses) -> None:
    found = losses.balance
    if found.total_loss_kwh is None:
        say("The loss is not known: in no hour was every meter read.")
    if found.critical_kwh is not None:
        spells = _listed([f"from {each}" for each in spells_above_critical(found.days)])
        say(
            f"Critical level: {cell(rounded(found.critical_kwh))} kWh of non-technical loss a day. "
            f"{count(len(found.days_above_critical), 'day')} above it{spells and ': '}{spells}."
        )
    for rise in losses.rises or ():
        say(f"Lasting rise since {rise.since}: {rise.kwh_per_day} kWh a day, or {rise.percent}%.")
    if losses.missing:
        say(f"Missing: {_listed([f'{e.meter} ({cell(e.hours)} h)' for e in losses.missing])}.")
    for notice in losses.notices:
        say(notice)


def _show_days(days: list[LossDay]) -> None:
    def remarks(day: LossDay) -> str:
        marks = ("above_critical", "atypical", "negative", "spread")
        return ", ".join(name.replace("_", " ") for name in marks if getattr(day, name))

    columns = {
        "Hours>": "compared_hours",
        "Delivered>": "delivered_kwh",
        "Metered>": "metered_kwh",
        "Loss>": "total_loss_kwh",
        "Technical>": "technical_loss_kwh",
        "Non-technical>": "non_technical_loss_kwh",
        "Critical>": "critical_kwh",
    }
    print_table(
        ["Day", *columns, "~"],
        (
            (e.day, *(rounded(getattr(e, name)) for name in columns.values()), remarks(e))
            for e in days
        ),
    )
    say()


def _listed(items: list[str]) -> str:
    more = len(items) - _MOST_LISTED
    return ", ".join(items[:_MOST_LISTED]) + (f" and {more:,} more" if more > 0 else "")
