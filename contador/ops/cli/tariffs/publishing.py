"""What `contador tariffs publish` and `contador import urdb` print."""

from contador.adapters.wording import phrase
from contador.application.core.importing import ImportResult
from contador.application.tariffs.importing import TariffImport
from contador.application.tariffs.prices import count_added
from contador.ops.cli.calls import Call
from contador.ops.cli.output import print_json, say
from contador.ops.cli.tariffs.price_view import price_counts, print_changes


def report_publication(call: Call, done: ImportResult[TariffImport]) -> None:
    if call.as_json:
        print_json(done.document())
        return
    result = done.recorded
    if done.preview:
        print_changes(result.prices)
    if result.not_applied:
        say(phrase("Not applied: {fields}.", fields=result.not_applied))
    if done.preview:
        say(phrase("{summary} Nothing was written.", summary=_summary(result)))
    else:
        call.report({}, _summary(result), position=done.position)


def _summary(result: TariffImport) -> str:
    added = count_added(result.prices)
    tariff, prices = result.tariff, price_counts(added, len(result.prices) - added)
    if result.is_new:
        return phrase("{tariff} is new, with {prices}.", tariff=tariff, prices=prices)
    if parts := result.changed_parts:
        return phrase(
            "{tariff} has other {parts}, with {prices}.", tariff=tariff, parts=parts, prices=prices
        )
    return phrase("{tariff} is unchanged, with {prices}.", tariff=tariff, prices=prices)
