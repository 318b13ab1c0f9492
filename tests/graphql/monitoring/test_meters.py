import pytest

from tests.support.office import HOME

PEAK = {"name": "peak", "measure": "DEMAND", "above": "0.2"}
HISTORY = """query($after: String) {
  meterHistory(meter: "M-A", from: "2025-10-26", until: "2025-10-27", first: 20, after: $after) {
    edges { node { from value complete } } pageInfo { endCursor hasNextPage } } }"""


@pytest.fixture(autouse=True)
def _supply(office):
    office.supply("A", HOME, start="2025-10-25", until="2025-10-28")


def test_history_is_paged_in_local_time(api):
    first = api.data(HISTORY)["meterHistory"]
    rest = api.data(HISTORY, after=first["pageInfo"]["endCursor"])["meterHistory"]
    points = [edge["node"] for edge in first["edges"] + rest["edges"]]
    assert (len(points), rest["pageInfo"]["hasNextPage"]) == (25, False)
    assert points[3] == {"from": "2025-10-26T02:00:00+01:00", "value": "0.25", "complete": True}


def test_latest_values_demand_and_maps_can_be_read(api):
    data = api.data("""{
      latestValues(meter: "M-A") { values { quantity value unit } }
      meterDemand(meter: "M-A") { maximumKw loadFactor hours }
      deviceMaps { name registers { verified } } }""")
    assert data["latestValues"]["values"] == [{"quantity": "kw", "value": "0.25", "unit": "kW"}]
    assert data["meterDemand"] == {"maximumKw": "0.25", "loadFactor": "1.0000", "hours": "73.00"}
    assert len(data["deviceMaps"]) == 4


def test_an_alarm_is_raised_acknowledged_and_cleared(api):
    assert api.mutate("setAlarmRule", "rule { measure }", PEAK)["rule"] == {"measure": "DEMAND"}
    assert api.data("{ alarmRules { edges { node { meters } } } }")["alarmRules"]["edges"]
    checked = api.mutate("checkAlarms", "raised", {"idempotencyKey": "once"})
    assert api.mutate("checkAlarms", "raised", {"idempotencyKey": "once"}) == checked
    given = {"alarm": checked["raised"][0]}
    assert (
        api.mutate("acknowledgeAlarm", "alarm { state }", given)["alarm"]["state"] == "ACKNOWLEDGED"
    )
    assert api.mutate("clearAlarm", "alarm { clearedBy }", given)["alarm"]["clearedBy"]
    query = "query($at: AsOf) { alarms(states: [RAISED], asOf: $at) { edges { node { value } } } }"
    assert api.data(query)["alarms"]["edges"] == []
    assert api.data(query, at=checked["position"])["alarms"]["edges"] == [
        {"node": {"value": "0.25"}}
    ]
    assert api.mutate("removeAlarmRule", "", {"name": "peak"})["errors"] == []


def test_a_faulty_rule_names_its_field(api):
    [error] = api.mutate("setAlarmRule", "", PEAK | {"windowMinutes": 7})["errors"]
    assert error["path"] == ["windowMinutes"]


@pytest.mark.parametrize("query", [HISTORY, "{ alarms { edges { cursor } } }"])
def test_a_customer_reaches_neither_meters_nor_alarms(api, query):
    api.sign_in("customer", accounts=["A"])
    assert api.error(query)[0] == "FORBIDDEN"
