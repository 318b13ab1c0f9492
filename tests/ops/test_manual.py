"""The guides are followed as they are written, and the links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

from contador.domain.core.events import EVENT_TYPES
from contador.ops.wiring import open_services
from tests.support.api import Api

ROOT = Path(__file__).parents[2]
_, OPERATOR, DEVELOPER, AUDITOR = (ROOT / "docs/first-steps.md").read_text().split("\n## ")


@pytest.fixture
def demo(tmp_path, monkeypatch, demo_in):
    monkeypatch.chdir(tmp_path)
    return demo_in(tmp_path)


def follow(office, guide):
    """What each command printed."""
    for name, content in re.findall(r"```csv (\S+)\n(.*?)```", guide, re.DOTALL):
        office.file(content, name)
    printed = {}
    for line in "".join(re.findall(r"```sh\n(.*?)```", guide, re.DOTALL)).splitlines():
        program, *arguments = shlex.split(line, comments=True)
        if program == "export":
            office.db = arguments[0].removeprefix("CONTADOR_DB=")
        elif arguments[0] != "serve":
            printed[" ".join(arguments)] = office.text(*arguments)
    return printed


def test_the_operators_guide(demo):
    printed = follow(demo, OPERATOR)
    assert "spike" in printed["review list"]
    assert re.search(r"DEMO-ES\b[^-].*Total +64\.64", printed["bills ES-000009"], re.DOTALL)
    assert "1 bill would be corrected" in printed["rebill --dry-run"]
    assert [each["account"] for each in demo.json("bills")] == ["A1"]


def test_the_developers_guide(demo):
    [token] = follow(demo, DEVELOPER).values()
    [query] = re.findall(r"```graphql\n(.*?)```", DEVELOPER, re.DOTALL)
    with open_services(demo.db) as services, Api(services) as api:
        api.headers["Authorization"] = f"Bearer {token.strip()}"
        assert len(api.data(query)["account"]["bills"]["edges"]) == 3


def test_the_auditors_guide(demo):
    printed = follow(demo, AUDITOR)
    assert "were estimated" in printed["explain MX-000004"]
    assert "replay to the cent" in printed["audit verify bundle.json"]


def test_links_lead_to_files_and_headings():
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    for page in pages:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists(), (page.name, path)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
                slugs = [re.sub(r"[^\w -]", "", each).replace(" ", "-") for each in headings]
                assert anchor in slugs, (page.name, path, anchor)
    assert [e.name for e in pages[1:] if f"(docs/{e.name})" not in pages[0].read_text()] == []


def event_rows(page):
    """The event's name and the Data cell of each row in a page's tables of events."""
    tables = re.findall(r"^\| Stream \| Events? \|.*\n.*\n((?:\|.*\n)+)", page.read_text(), re.M)
    rows = [row.split("|") for table in tables for row in table.splitlines()]
    return [(name, cells[3]) for cells in rows for name in re.findall("`(.+?)`", cells[2])]


def test_the_events_page_lists_every_event_once_with_its_fields():
    rows = event_rows(ROOT / "docs/events.md")
    assert sorted(name for name, _ in rows) == sorted(EVENT_TYPES)
    for name, data in rows:
        fields = EVENT_TYPES[name].__struct_encode_fields__
        assert [field for field in fields if f"`{field}`" not in data] == [], name


def test_no_other_page_has_a_table_of_events():
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    assert [page.name for page in pages if event_rows(page)] == ["events.md"]
