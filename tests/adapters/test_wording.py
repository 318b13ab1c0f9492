from datetime import date
from decimal import Decimal

import msgspec
import pytest

from contador.adapters.wording import Door, Wording
from contador.domain.core.errors import NotFound
from contador.domain.core.messages import Message, message
from contador.domain.core.money import Money
from contador.domain.core.periods import Period

NO_METER = message("core.no_meter", meter="M1")
OCTOBER = Period(date(2025, 10, 1), date(2025, 11, 1))


@pytest.mark.parametrize(
    ("asked", "locale"),
    [
        (None, "en"),
        ("", "en"),
        ("es", "es"),
        ("ES-mx", "es_MX"),
        ("es_ES.UTF-8", "es_ES"),
        ("es-419", "es"),
        ("fr-FR, es;q=0.8, en;q=0.5", "es"),
        ("es;q=0.2, en-GB", "en"),
        ("es;q=0", "en"),
        ("estonian", "en"),
        ("es;q=high", "en"),
        ("es-../../x", "es"),
    ],
)
def test_the_language_is_the_best_of_those_asked_for(asked, locale):
    assert Wording.asked_for(asked, Door.API).locale == locale


@pytest.mark.parametrize(
    ("locale", "written"),
    [
        ("es_ES", "-1.234.567,50"),
        ("es_CO", "-1.234.567,50"),
        ("es_EC", "-1.234.567,50"),
        ("es_MX", "-1,234,567.50"),
        ("es", "-1,234,567.50"),
        ("es_PE", "-1,234,567.50"),
        ("en", "-1,234,567.50"),
    ],
)
def test_numbers_are_written_as_the_region_writes_them(locale, written):
    assert Wording(locale).number(Decimal("-1234567.50")) == written


def test_spain_has_its_own_word_for_a_meter():
    assert Wording("es_MX").text(NO_METER) == "No existe el medidor «M1»."
    assert Wording("es_ES").text(NO_METER) == "No existe el contador «M1»."
    assert Wording("en").text(NO_METER) == 'There is no meter "M1".'


def test_each_door_gives_its_own_remedy():
    said = {door: Wording("en", door).text(message("core.give_reason")) for door in Door}
    assert said == {
        Door.CLI: "give a reason with --reason TEXT",
        Door.API: "give a reason in `reason`",
        Door.CONSOLE: "give a reason in the Reason field",
        Door.DOCUMENT: "give a reason",
    }


@pytest.mark.parametrize("typed", ["{meter}", "{word.meter}", "{{", "%(x)s", "core.no_choices"])
def test_a_users_text_is_never_read_as_a_template(typed):
    assert Wording().text(message("core.no_meter", meter=typed)) == f'There is no meter "{typed}".'
    assert Wording("es").text(typed) == typed


@pytest.mark.parametrize("codec", [msgspec.json, msgspec.msgpack])
def test_a_message_is_the_same_once_it_is_stored(codec):
    values = [Decimal("1E+3"), OCTOBER, Money(Decimal("1200.50"), "EUR"), NotFound(NO_METER), None]
    made = message("core.choose_from", names=tuple(values))
    assert codec.decode(codec.encode(made), type=Message) == made
    assert Wording().text(made) == (
        'Choose from: 1000, 2025-10-01 until 2025-11-01, 1,200.50 EUR, There is no meter "M1"..'
    )


def test_messages_in_stored_json_are_worded_and_the_rest_is_kept():
    stored = msgspec.to_builtins({"notes": [NO_METER, "An old sentence."], "count": 2})
    assert Wording("es").throughout(stored) == {
        "notes": ["No existe el medidor «M1».", "An old sentence."],
        "count": 2,
    }


def test_a_code_from_a_newer_release_is_shown_with_its_values():
    assert Wording("es").text(message("later.unknown", meter="M1")) == "later.unknown meter=M1"
