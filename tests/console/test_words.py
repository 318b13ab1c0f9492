"""These read the console's source, and need no browser."""

import re

from contador.graphql.server.console import FILES

SCRIPTS = {
    path: path.read_text("utf-8")
    for path in FILES.rglob("*.js")
    if path.relative_to(FILES).parts[0] != "crew"
}
SPANISH = [
    pair
    for path, text in SCRIPTS.items()
    if path.parent.name == "words"
    for pair in re.findall(r'^  "(.*)": "(.*)",$', text, re.MULTILINE)
]


def test_every_phrase_has_one_translation_and_every_translation_is_used():
    used = {each for text in SCRIPTS.values() for each in re.findall(r'\bt\(\s*"(.*?)"[,)]', text)}
    assert sorted(english for english, _ in SPANISH) == sorted(used)


def test_a_translation_has_room_for_each_value():
    assert [pair for pair in SPANISH if pair[0].count("{}") != pair[1].count("{}")] == []


def test_no_script_turns_text_into_markup():
    sinks = re.compile(r"innerHTML|outerHTML|insertAdjacentHTML|document\.write|DOMParser|srcdoc")
    assert [
        path.name for path in FILES.rglob("*.js") if sinks.search(path.read_text("utf-8"))
    ] == []
