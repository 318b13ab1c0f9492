"""The SQL statements of a request do not grow with the size of its page."""

import pytest
import sqlalchemy as sa
from eventsourcing.sqlite import SQLiteCursor

from contador.domain.core.permissions import Principal, Role
from contador.ops.wiring import open_services
from tests.support.api import Api
from tests.support.office import HOME, MADRID, Office, curve
from tests.support.walking import TYPES, call, loads, selection

SMALL, LARGE = 2, 42
PAGES = {
    "Account": "{ accounts(first: %s) { edges { node { FIELD } } } }",
    "Contract": "{ accounts(first: %s) { edges { node { contracts { FIELD } } } } }",
    "Bill": "{ bills(first: %s) { edges { node { FIELD } } } }",
}


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    office, names = Office(tmp_path_factory.mktemp("counts")), [f"A{n}" for n in range(LARGE)]
    office.load(
        "contracts", [{"account": n, "meter": n, "name": "Generated", **HOME} for n in names]
    )
    days = "2025-10-01", "2025-10-02"
    office.load("readings", [row for name in names for row in curve(name, *days, MADRID, "1")])
    office.json("bill", "--from", days[0], "--until", days[1])
    with open_services(office.db) as services, Api(services) as client:
        yield client


@pytest.fixture
def statements(api, monkeypatch):
    """Counts those of a request, on the projections and on the log."""
    seen, execute, engine = [], SQLiteCursor.execute, api.services.database.engine

    def note(*arguments):
        seen.append(arguments)

    def count(query):
        seen.clear()
        [page] = api.data(query).values()
        return len(page["edges"]), len(seen)

    monkeypatch.setattr(SQLiteCursor, "execute", lambda *given: note(*given) or execute(*given))
    sa.event.listen(engine, "before_cursor_execute", note)
    yield count
    sa.event.remove(engine, "before_cursor_execute", note)


@pytest.mark.parametrize(
    ("start", "fields"),
    [
        ("accounts(", "customer { name }"),
        ("accounts(", "contracts { tariff account { id } }"),
        ("accounts(", "bills(last: 12) { edges { node { total lines { amount } } } }"),
        ("bills(", "events { name }"),
        ("bills(", "contract { account { customer { name } } }"),
        ("events(", "name data"),
        ('accounts(text: "generated",', "customer { name }"),
        ("bills(sort: TOTAL,", "total account { id }"),
    ],
)
def test_a_large_page_takes_as_many_statements_as_a_small_one(statements, start, fields):
    query = f"{{ {start} first: %s) {{ edges {{ node {{ {fields} }} }} }} }}"
    statements(query % 1)  # The first search reads the names.
    (few, small), (many, large) = (statements(query % size) for size in (SMALL, LARGE))
    assert (few, many, large) == (SMALL, LARGE, small)


@pytest.mark.parametrize("kind", PAGES)
def test_every_field_of_a_listed_type_is_loaded_in_batches(statements, kind):
    growing, admin = set(), Principal("", Role.ADMIN)
    for name, field in TYPES.get_type(kind).fields.items():
        if loads(field):
            query = PAGES[kind].replace("FIELD", call(name, field) + selection(field, admin))
            if statements(query % SMALL)[1] != statements(query % 5)[1]:
                growing.add(f"{kind}.{name}")
    assert growing == set()
