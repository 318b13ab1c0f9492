from tests.support.metering import FLAT, billed, contract, kwh, without
from tests.support.office import HOME, MADRID, curve

DAYS = {"from": "2025-10-01", "until": "2025-11-01"}
WHY = {"reason": "Checked"}


def shown(value):
    return [{"register": "kwh", "value": str(value)}]


def record(api, meter, day, value, **more):
    reading = {"meter": meter, "at": f"{day}T00:00:00-05:00", "values": shown(value)}
    return api.mutate("recordRegisters", "recorded corrected", {"readings": [reading], **more})


def test_registers_and_an_exchange_lead_to_a_bill(office, api):
    contract(office, FLAT)
    record(api, "M", "2025-10-01", 100)
    visit = {"meter": "M", "newMeter": "N", "at": "2025-10-14T10:20:00-05:00"}
    values = {"last": shown(150), "first": shown(1), "multiplier": "10"}
    assert api.mutate("exchangeMeter", "recorded", visit | values)["recorded"] == 2
    record(api, "N", "2025-11-01", 3)
    assert kwh(billed(office)) == "70"
    meter = api.data(
        """{ meter(id: "N") { timezone moves { kind at other }
        registerReadings(last: 1) { edges { node { multiplier values { register advance } } } }
        } }"""
    )["meter"]
    assert meter["timezone"] == FLAT["timezone"]
    assert meter["moves"] == [{"kind": "INSTALLED", "at": visit["at"], "other": "M"}]
    [edge] = meter["registerReadings"]["edges"]
    assert edge["node"] == {"multiplier": "10", "values": [{"register": "kwh", "advance": "20"}]}


def test_a_meter_is_installed_reset_and_removed_and_that_can_be_taken_back(api):
    def at(day):
        return {"meter": "M", "at": f"2025-10-{day}T00:00:00Z"}

    api.mutate("installMeter", "", at(10) | {"first": shown(5)})
    api.mutate("resetMeter", "", at(11) | {"last": shown(9), "first": shown(0)})
    api.mutate("removeMeter", "", at(12) | {"last": shown(2)})
    assert api.mutate("removeMeter", "", at(13))["errors"][0]["code"] == "CONFLICT"
    assert api.mutate("undoMeterMove", "meters", {"meter": "M"} | WHY)["meters"] == ["M"]
    assert api.mutate("withdrawRegisters", "", at(11) | WHY)["errors"] == []
    meter = api.data('{ meter(id: "M") { moves { kind } registerReadings { edges { cursor } } } }')
    assert meter["meter"]["moves"] == [{"kind": "INSTALLED"}]
    assert len(meter["meter"]["registerReadings"]["edges"]) == 1


def test_a_device_records_only_its_own_registers_and_corrects_none(api):
    record(api, "M", "2025-10-01", 100)
    [error] = record(api, "M", "2025-10-01", 101)["errors"]
    assert (error["code"], error["path"][:2]) == ("REASON_REQUIRED", ["readings", "0"])
    api.sign_in("device", meters=["M"])
    assert record(api, "M", "2025-11-01", 120)["recorded"] == 1
    assert record(api, "M", "2025-10-01", 101, **WHY)["errors"][0]["code"] == "FORBIDDEN"
    assert record(api, "N", "2025-10-01", 1)["errors"][0]["code"] == "FORBIDDEN"


def test_the_queue_is_worked_through_and_the_curve_shows_what_was_done(office, api):
    contract(office, HOME)
    spikes = {(7, 9): 50, (8, 9): 60, (9, 9): 70}
    rows = curve("M", *DAYS.values(), MADRID, lambda at: spikes.get((at.day, at.hour), 1))
    office.load("readings", without(rows, "2025-10-07T20", "2025-10-07T21"))
    checked = api.mutate("validateReadings", "raised", DAYS)
    assert checked["raised"] == ["M:1", "M:2", "M:3", "M:4"]
    assert api.mutate("acceptReview", "", {"review": "M:3"})["errors"][0]["path"] == ["reason"]
    api.mutate("editReview", "", {"review": "M:1", "value": "2"} | WHY)
    api.mutate("estimateReview", "", {"review": "M:2"} | WHY)
    done = api.mutate("acceptReview", "review { resolution { outcome } }", {"review": "M:3"} | WHY)
    assert done["review"] == {"resolution": {"outcome": "ACCEPTED"}}

    queue = "query($at: AsOf) { reviews(asOf: $at) { edges { node { check } } } }"
    assert api.data(queue)["reviews"]["edges"] == [{"node": {"check": "GAP"}}]
    assert len(api.data(queue, at=checked["position"])["reviews"]["edges"]) == 4
    run = "{ estimates { rule kwh } failures { meter } }"
    preview = api.data(f'{{ estimatePreview(from: "2025-10-01", until: "2025-11-01") {run} }}')
    made = api.mutate("estimateGaps", f"run {run}", DAYS | WHY)["run"]
    assert made == preview["estimatePreview"]
    assert made["estimates"] == [{"rule": "LINE", "kwh": "1"}]

    chart = '{ meter(id: "M") { curve(from: "2025-10-07", until: "2025-10-09") { %s } } }'
    intervals = api.data(chart % "start kwh rawKwh quality")["meter"]["curve"]
    assert len(intervals) == 48
    assert [tuple(row.values()) for row in intervals if row["quality"] != "MEASURED"] == [
        ("2025-10-07T09:00:00+02:00", "2", "50", "EDITED"),
        ("2025-10-07T20:00:00+02:00", "1", None, "ESTIMATED"),
        ("2025-10-08T09:00:00+02:00", "1", "60", "ESTIMATED"),
    ]


def test_settings_are_events(api):
    settings = [{"name": "spike_ratio", "value": "2.50"}]
    api.mutate("configureValidation", "", {"settings": settings})
    query = "query($at: AsOf) { validationSettings(asOf: $at) { name value } }"
    assert api.data(query)["validationSettings"][0] == {"name": "spike_ratio", "value": "2.5"}
    assert api.data(query, at=0)["validationSettings"][0]["value"] == "1.8"
    api.sign_in("crew")
    assert api.error(query)[0] == "FORBIDDEN"


def test_a_refusal_names_the_apis_own_remedy_in_the_readers_language(office, api):
    contract(office, FLAT)
    record(api, "M", "2025-09-01", 0)
    record(api, "M", "2025-10-01", 300)
    [review] = api.mutate("validateReadings", "raised", DAYS)["raised"]
    edit = {"review": review, "value": "5"} | WHY
    [error] = api.mutate("editReview", "", edit)["errors"]
    assert error["message"] == "Give the missing reading with `recordRegisters`."
    api.headers["Accept-Language"] = "es-MX"
    [error] = record(api, "M", "2025-10-01", 301)["errors"]
    assert error["message"] == (
        "El valor de kwh del medidor M del 2025-10-01 00:00-05:00 está guardado como 300, no 301. "
        "Para corregirlo, indique un motivo en `reason`."
    )
