import pytest

from tests.support.api import nodes
from tests.support.ledgers import retract
from tests.support.office import HOME, OCTOBER

GENERATED = [
    {"account": "C", "meter": "ZX-100", "name": "Panadería Núñez", "identity_number": "12.345-Z"},
    {"account": "A", "meter": "ZX-200", "name": "Taller NUNEZ e hijos"},
    {"account": "B", "meter": "Q_1", "name": "Taller del puerto"},
]


@pytest.fixture
def find(api, office):
    office.load("contracts", [each | HOME for each in GENERATED])

    def find(text, more="", **variables):
        query = f"""query($text: String, $at: AsOf) {{
            accounts(text: $text, asOf: $at {more}) {{ edges {{ node {{ id }} }} }} }}"""
        found = nodes(api.data(query, text=text, **variables)["accounts"])
        return "".join(each["id"] for each in found)

    return find


def test_accounts_are_found_by_name_identity_number_or_meter(find):
    expected = {"núñez": "AC", "hijos taller": "A", "12345z": "C", "12.345-Z": "C", "zx-": "AC"}
    expected |= {"ZX-200": "A", "_": "B", "%": "", "nobody": "", None: "ABC"}
    assert {text: find(text) for text in expected} == expected


def test_accounts_are_filtered_and_sorted(find):
    assert find(None, 'filter: {meter: "Q_1"}') == find(None, 'filter: {customer: "B"}') == "B"
    assert find(None, 'filter: {currency: "MXN"}') == ""
    assert (find(None, "sort: OPENED"), find(None, "descending: true")) == ("CAB", "CBA")
    assert (find("taller", "first: 1"), find("taller", "last: 1")) == ("A", "B")


def test_a_name_is_found_as_of_when_it_was_held(find, office):
    assert find("puerto") == "B"
    before = office.position
    office.load("contracts", [GENERATED[2] | HOME | {"name": "Taller nuevo"}])
    assert (find("puerto"), find("nuevo")) == ("", "B")
    assert (find("puerto", at=before), find("nuevo", at=before)) == ("B", "")


@pytest.mark.usefixtures("sqlite_only")
def test_searching_stores_nothing_and_a_destroyed_key_leaves_nothing_to_find(
    find, office, services
):
    def contents():
        with services.database.reading() as connection:
            return list(connection.connection.driver_connection.iterdump())

    before, position = contents(), office.position
    assert find("nunez") == "AC"
    assert contents() == before
    services.vault.destroy_key("C")
    assert (find("nunez"), find("12345z"), find("nunez", at=position)) == ("A", "", "A")


def test_a_customer_searches_only_their_own(find, api):
    api.sign_in("customer", accounts=["A"])
    assert [find(text) for text in ("nunez", "ZX", None, "puerto")] == ["A", "A", "A", ""]


def test_bills_are_filtered_and_walked_in_order_of_their_totals(api, office):
    for account, kwh in zip("ABCD", ("1", "3", "0.1", "1"), strict=True):
        office.supply(account, HOME, kwh=kwh)
    office.json("bill", *OCTOBER, "--issued", "2025-11-03")

    def page(arguments):
        query = f"{{ bills({arguments}) {{ edges {{ cursor node {{ account {{ id }} }} }} }} }}"
        edges = api.data(query)["bills"]["edges"]
        return {each["node"]["account"]["id"]: each["cursor"] for each in edges}

    for order, expected in (("sort: TOTAL", "CADB"), ("sort: TOTAL, descending: true", "BDAC")):
        cursors = page(order)
        assert "".join(cursors) == expected
        for n, cursor in enumerate(cursors.values()):
            assert "".join(page(f'{order}, first: 2, after: "{cursor}"')) == expected[n + 1 : n + 3]
            assert "".join(page(f'{order}, last: 2, before: "{cursor}"')) == expected[:n][-2:]
    for given, expected in {
        'leastTotal: "41.31", greatestTotal: "41.31"': "AD",
        'account: "B", tariff: "es/2.0TD", isCreditNote: false': "B",
        'from: "2025-10-31", issuedFrom: "2025-11-03"': "ABCD",
        'from: "2025-11-01"': "",
        'until: "2025-10-01"': "",
        'issuedUntil: "2025-11-03"': "",
        "isCreditNote: true": "",
    }.items():
        assert "".join(page(f"filter: {{{given}}}")) == expected, given
    api.sign_in("customer", accounts=["B"])
    assert ("".join(page("first: 9")), page('filter: {account: "A"}')) == ("B", {})
    assert page(f'sort: TOTAL, after: "{cursors["C"]}"') == {}


def test_a_retracted_contract_is_not_found_by_its_meter(api, office):
    position = office.load("contracts", [{"account": "A", "meter": "WRONG", **HOME}])["position"]
    retract(office, position, "Another utility's file")
    query = 'query($at: AsOf) { accounts(text: "WRONG", asOf: $at) { edges { cursor } } }'
    assert api.data(query)["accounts"]["edges"] == []
    assert len(api.data(query, at=position)["accounts"]["edges"]) == 1
