"""The source and the catalogues agree, and everything has its Spanish."""

import ast
import re
from functools import cache
from pathlib import Path

import pytest

import contador
from contador.adapters.wording import CATALOGUES, PLACEHOLDER, Door, entries

SOURCE = Path(contador.__file__).parent
AREAS = sorted(path.stem for path in (CATALOGUES / "en").glob("*.po"))
CODE = re.compile(rf"({'|'.join(AREAS)})(\.[a-z0-9_]+)+")
FORMS = {None, "number", "decimal", "day", "capital", "and", "or", "sentences", "clauses", "lines"}
FORMS |= {"band", "line"}
# Calls that take another kind of name with dots, and the one that is given its values whole.
NOT_MESSAGES = {"event", "getLogger", "_modules", "_message"}


def name_of(node):
    return getattr(node, "attr", None) or getattr(node, "id", "")


@cache
def nodes():
    trees = {path: ast.parse(path.read_text("utf-8")) for path in SOURCE.rglob("*.py")}
    return [
        (f"{path.relative_to(SOURCE)}:{node.lineno}", node)
        for path, tree in trees.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Call | ast.ClassDef | ast.Constant | ast.JoinedStr)
    ]


def calls(*names):
    every = [(at, node) for at, node in nodes() if isinstance(node, ast.Call)]
    return [(at, call) for at, call in every if not names or name_of(call.func) in names]


def texts(node):
    """What an argument may be, where it is written out."""
    if isinstance(node, ast.IfExp):
        return texts(node.body) + texts(node.orelse)
    return [node.value] if isinstance(node, ast.Constant) and isinstance(node.value, str) else []


def refusals():
    classes = [node for _, node in nodes() if isinstance(node, ast.ClassDef)]
    names = {"ContadorError"}
    for _ in range(3):
        names |= {node.name for node in classes if names & set(map(name_of, node.bases))}
    return names


def forms(template):
    return [template] if isinstance(template, str) else list(template)


@cache
def catalogue(locale):
    return {key: text for area in AREAS for key, text in entries(locale, area).items()}


def values_in(template, locale):
    """The values that it needs, with those of the entries that it includes at any door."""
    needed = set()
    for name, form in PLACEHOLDER.findall(" ".join(forms(template))):
        assert (form or None) in FORMS, template
        if "." in name:
            assert (None, name) in catalogue(locale), f"{template} includes an unknown entry"
            needed |= values_of(name, locale)
        elif name:
            needed.add(name)
    return needed


def values_of(code, locale):
    templates = filter(None, (catalogue(locale).get((door, code)) for door in (None, *Door)))
    return set().union(*(values_in(template, locale) for template in templates))


@pytest.mark.parametrize("area", AREAS)
def test_every_message_has_its_spanish_with_the_same_values(area):
    english, spanish = entries("en", area), entries("es", area)
    assert english.keys() == spanish.keys()
    for (door, code), template in english.items():
        assert door in (None, *Door), code
        assert (None, code) in english, f"{code} has no words for the other doors"
        assert all(forms(spanish[door, code])) or not any(forms(template)), code
        assert values_in(template, "en") == values_in(spanish[door, code], "es"), code


def test_no_spanish_sentence_is_a_copy_of_the_english():
    copied = [
        code
        for (door, code), template in catalogue("en").items()
        if template == catalogue("es")[door, code]
        and re.search(r"[a-z]{2,} [a-z]{2,} [a-z]{2,}", PLACEHOLDER.sub("", forms(template)[0]))
    ]
    assert copied == []


def test_no_refusal_or_message_is_written_as_a_sentence():
    sentences = [
        at
        for at, call in calls("message", *refusals())
        for first in call.args[:1]
        if not all(map(CODE.fullmatch, texts(first)))
        or any(" " in text for part in getattr(first, "values", ()) for text in texts(part))
        or isinstance(first, ast.BinOp)
    ]
    assert sentences == []


def test_every_code_has_words_and_is_given_its_values():
    faults = []
    for at, call in calls():
        codes = [text for given in call.args for text in texts(given) if CODE.fullmatch(text)]
        given = {keyword.arg for keyword in call.keywords}
        for code in codes if name_of(call.func) not in NOT_MESSAGES else ():
            if (None, code) not in catalogue("en"):
                faults.append(f"{at}: {code} has no entry")
            elif None not in given and (lacking := values_of(code, "en") - given):
                faults.append(f"{at}: {code} lacks {lacking}")
    assert faults == []


def test_every_entry_is_used():
    """A code that is put together, as in f"label.{code}", uses all that start like it."""
    written = {text for _, node in nodes() for text in texts(node)}
    for locale in ("en", "es"):
        for template in [*catalogue(locale).values(), *entries(locale, "phrases").values()]:
            written |= {name for name, _ in PLACEHOLDER.findall(" ".join(forms(template)))}
    joined = [node for _, node in nodes() if isinstance(node, ast.JoinedStr) and node.values]
    starts = tuple(text for node in joined for text in texts(node.values[0]) if "." in text)
    unused = {code for _, code in catalogue("en")} - written
    assert sorted(code for code in unused if not code.startswith(starts)) == []


@pytest.mark.parametrize("locale", ["en", "es"])
def test_only_the_command_line_speaks_of_flags(locale):
    flags = re.compile(r"(?<![\w-])--[a-z]")
    wrong = [
        (code, door)
        for (door, code), template in catalogue(locale).items()
        if door != Door.CLI and flags.search(" ".join(forms(template)))
    ]
    assert wrong == []


def test_spanish_leaves_each_market_its_own_words():
    spanish = catalogue("es") | entries("es", "phrases")
    local = re.compile(r"medidor|notas? de crédito", re.IGNORECASE)
    fixed = [key for (_, key), text in spanish.items() if local.search(" ".join(forms(text)))]
    assert [key for key in fixed if not key.startswith("word.")] == []


def phrases_written():
    """Each phrase's place, context, English forms, and the names of the values given."""
    for at, call in calls("phrase"):
        given = {keyword.arg: keyword.value for keyword in call.keywords}
        [context] = texts(given.get("context")) or [None]
        for first in call.args[:1]:
            assert not isinstance(first, ast.JoinedStr | ast.BinOp), f"{at} cannot be looked up"
            plural = [text for second in call.args[1:] for text in texts(second)]
            yield from ((at, context, [english, *plural], set(given)) for english in texts(first))
    for at, call in calls("headings"):
        names = [text.rstrip(">~") for given in call.args for text in texts(given)]
        yield from ((at, None, [name], set()) for name in names if name)


def test_every_phrase_has_its_spanish_and_is_given_its_values():
    spanish, faults = entries("es", "phrases"), []
    for at, context, english, given in phrases_written():
        needed = values_in(english, "en")
        if not (translation := spanish.get((context, english[0]))):
            faults.append(f'{at}: "{english[0]}" has no Spanish')
        elif values_in(translation, "es") != needed or len(forms(translation)) != len(english):
            faults.append(f'{at}: the Spanish of "{english[0]}" has other values or forms')
        elif None not in given and needed - given:
            faults.append(f'{at}: "{english[0]}" lacks {needed - given}')
    assert faults == []


def test_every_phrase_in_the_catalogue_is_used():
    written = {(context, english[0]) for _, context, english, _ in phrases_written()}
    assert entries("es", "phrases").keys() - written == set()
