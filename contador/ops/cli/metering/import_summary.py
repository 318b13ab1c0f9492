"""The sentence that ends an import of interval or register readings."""

from contador.adapters.wording import phrase
from contador.application.metering.readings import ReadingsTally
from contador.application.metering.registers import RegistersTally


def readings_summary(tally: ReadingsTally | RegistersTally) -> str:
    return phrase(
        "{count:number} reading recorded, {corrected:number} corrected and {unchanged:number} "
        "unchanged, for {meters}.",
        "{count:number} readings recorded, {corrected:number} corrected and {unchanged:number} "
        "unchanged, for {meters}.",
        count=tally.recorded,
        corrected=tally.corrected,
        unchanged=tally.unchanged,
        meters=phrase("{count:number} meter", "{count:number} meters", count=tally.meters),
    )
