import pytest

from contador.application.access import feed
from tests.support.api import nodes
from tests.support.office import HOME, OCTOBER


@pytest.fixture
def log(office, monkeypatch):
    """The whole log, as the command line lists it."""
    monkeypatch.setattr(feed, "_POSITIONS_AT_ONCE", 4)
    office.supply("A", HOME)
    office.supply("A1", HOME)
    monkeypatch.setenv("CONTADOR_ACTOR", "biller")
    office.json("bill", *OCTOBER, "--key", "october")
    return office.json("events")


def walked(api, field, given, **variables):
    """The positions of a list, which must be the same two at a time from either end."""
    walks = []
    for size, cursor, more, edge in (
        ("first", "after", "hasNextPage", "endCursor"),
        ("last", "before", "hasPreviousPage", "startCursor"),
    ):
        query = f"""query($f: EventFilter, $c: String, $at: AsOf) {{
            list: {field} filter: $f, {size}: 2, {cursor}: $c, asOf: $at) {{
            edges {{ node {{ position }} }} pageInfo {{ more: {more} edge: {edge} }} }} }}"""
        positions, info = [], {"more": True, "edge": None}
        while info["more"]:
            page = api.data(query, f=given, c=info["edge"], **variables)["list"]
            some, info = [event["position"] for event in nodes(page)], page["pageInfo"]
            positions = positions + some if size == "first" else some + positions
        walks.append(positions)
    forwards, backwards = walks
    assert forwards == backwards
    return forwards


def test_each_filter_picks_what_reading_the_whole_log_would(api, log):
    billed_at = log[-1]["recorded_at"]
    for given, test in (
        (None, lambda event: True),
        (
            {"names": ["readings.*", "bill.issued"]},
            lambda event: event["name"][:4] in ("read", "bill"),
        ),
        ({"stream": "account/A"}, lambda event: event["stream"] == "account/A"),
        ({"actor": "cli:biller"}, lambda event: event["actor"] == "cli:biller"),
        ({"key": "october"}, lambda event: event["key"] == "october"),
        ({"from": billed_at}, lambda event: event["recorded_at"] == billed_at),
        ({"until": billed_at}, lambda event: event["recorded_at"] != billed_at),
    ):
        expected = [event["position"] for event in log if test(event)]
        assert expected
        assert walked(api, "events(", given) == expected, given
    for given in ({"names": []}, {"actor": "cli:bill"}, {"key": "october", "stream": "meter/M-A"}):
        assert walked(api, "events(", given) == []
    assert walked(api, "events(", None, at=3) == [1, 2, 3]


def test_a_mistyped_name_is_refused_rather_than_matching_nothing(api):
    code, message = api.error('{ events(filter: {names: ["bill.isued"]}) { edges { cursor } } }')
    assert (code, 'Did you mean "bill.issued"' in message) == ("INVALID", True)


def test_a_history_crosses_streams_and_holds_nothing_of_another_object(api, office, log):
    def names(of, given=None, **variables):
        positions = walked(api, f'history(of: "{of}",', given, **variables)
        return [log[position - 1]["name"] for position in positions]

    opening = ["account.opened", "contract.opened", "meter.assigned"]
    billing = ["bill.issued", "period.billed"]
    assert sorted(names("account/A")) == sorted(opening + billing)
    assert names("account/A", {"actor": "cli:biller"}) == billing
    assert names("account/A", at=0) == names("account/Z") == []
    assert names("meter/M-A").count("readings.recorded") == 2
    office.json("rebuild")
    assert names("bill/ES-000002")[0] == "bill.issued"
    assert api.error('{ history(of: "A") { edges { cursor } } }')[0] == "INVALID"
