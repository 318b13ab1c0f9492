"""The parts of a bill in the reader's words: for its PDF, the terminal and the API alike."""

from contador.adapters.wording import Door, Language, Wording, reader
from contador.domain.billing.bills import Line
from contador.domain.core.markets import market_with
from contador.domain.core.messages import message
from contador.domain.core.periods import Period


def document_wording(language: Language, currency: str) -> Wording:
    locale = market_with(currency).locale if language is Language.ES else language
    return Wording(locale, Door.DOCUMENT)


def line_name(line: Line) -> str:
    """Its label, which a tariff gives in English. An extra keeps the words of the contract."""
    words = reader()
    if words.language is Language.EN or line.rule.startswith("extras."):
        return line.label
    keys = (line.label.lower().replace(" ", "_"), line.code)
    return next(filter(None, map(words.label, keys)), line.label)


def band_name(band: str) -> str:
    return reader().band(band)


def line_title(line: Line) -> str:
    return f"{line_name(line)}, {band_name(line.band)}" if line.band else line_name(line)


def line_working(line: Line) -> str | None:
    """How a line was arrived at. That of a percentage names the lines that it is taken on."""
    if not line.working:
        return None
    is_base = line.unit == "%" and line.rule.startswith("percentage.")
    return reader().text(message("label.taken_on", base=line.working) if is_base else line.working)


def days_of(period: Period) -> str:
    """Both ends included, as in 1 Oct – 31 Oct 2025."""
    words, first, last = reader(), period.start, period.last_day
    start = f"{first.day} {words.month(first)}" if first.year == last.year else words.day(first)
    return words.day(last) if first == last else f"{start} – {words.day(last)}"
