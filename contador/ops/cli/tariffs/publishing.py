"""What `contador tariffs publish` and `contador import urdb` share."""

from collections.abc import Sequence
from datetime import date

from contador.application.core.commands import command_meta
from contador.application.tariffs.catalogue import Tariffs
from contador.application.tariffs.publishing import compare_tariff, publish_tariff
from contador.ops.cli.cases import optional_log
from contador.ops.cli.importing import preview_option
from contador.ops.cli.options import common, encoding_option, key_option, reason_option, together
from contador.ops.cli.output import plain, print_json, say
from contador.ops.cli.tariffs.price_view import changes_summary, print_changes
from contador.ops.wiring import local_actor, open_services
from contador.tariffs_rules.checks import check_definition
from contador.tariffs_rules.definition import Publication

publishing_options = together(
    preview_option,
    reason_option,
    encoding_option,
    key_option,
    common,
)


def publish_and_report(
    publication: Publication,
    effective: date | None,
    *,
    not_applied: Sequence[str] | None = None,
    preview: bool,
    reason: str | None,
    key: str | None,
    db: str,
    as_json: bool,
) -> None:
    check_definition(publication.definition)
    if preview:
        with optional_log(db) as log:
            _, result = compare_tariff(Tariffs(log), publication, effective)
            position = log.position if log else 0
    else:
        meta = command_meta(local_actor(), key=key, reason=reason)
        with open_services(db, create=True) as services:
            done = publish_tariff(services, meta, publication, effective)
        result, position = done.result, done.position
    if as_json:
        extra = {} if not_applied is None else {"not_applied": not_applied}
        print_json({"position": position, "preview": preview, **plain(result), **extra})
        return
    if preview:
        print_changes(result.prices)
    if not_applied:
        say(f"Not applied: {', '.join(not_applied)}.")
    changed = (
        f"has other {', '.join(result.changed_parts)}" if result.changed_parts else "is unchanged"
    )
    ending = "Nothing was written." if preview else f"The log is at position {position}."
    state = "is new" if result.is_new else changed
    say(f"{result.tariff} {state}, with {changes_summary(result.prices)}. {ending}")
