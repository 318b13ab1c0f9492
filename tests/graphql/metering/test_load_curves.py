from tests.support.metering import FLAT, WHY, contract, without
from tests.support.office import HOME, MADRID, OCTOBER, PLANT, curve

CURVE = """query($from: Date!, $until: Date!, $asOf: AsOf) {
    loadCurve(contract: "A:1", from: $from, until: $until, asOf: $asOf) {
        kwh estimatedKwh bands { band kwh } intervals { start band quality }
    }
}"""


def load_curve(api, start, until, **more):
    return api.data(CURVE, **{"from": start, "until": until}, **more)["loadCurve"]


def by_band(answer):
    return {row["band"]: row["kwh"] for row in answer["bands"]}


def test_each_hour_of_a_working_day_has_its_band_and_the_long_sunday_has_25(office, api):
    office.supply("A", HOME, kwh="1")
    monday = load_curve(api, "2025-10-27", "2025-10-28")["intervals"]
    assert "".join(row["band"][1] for row in monday) == "333333332211112222111122"
    assert by_band(load_curve(api, "2025-10-26", "2025-10-27")) == {"P3": "25"}


def test_the_bands_add_up_to_what_the_bill_was_priced_on(office, api):
    office.supply("A", PLANT, kwh="100")
    office.load(
        "readings",
        curve("M-A", "2025-10-01", "2025-11-01", PLANT["timezone"], "100", kvarh="1"),
        *WHY,
    )
    office.json("bill", *OCTOBER)
    billed = {}
    for row in api.data('{ bill(number: "MX-000001") { usage { band kwh } } }')["bill"]["usage"]:
        billed[row["band"]] = billed.get(row["band"], 0) + int(row["kwh"])
    answer = by_band(load_curve(api, "2025-10-01", "2025-11-01"))
    assert answer == {band: str(kwh) for band, kwh in billed.items()}
    assert len(answer) == 3


def test_estimates_are_marked_and_were_not_there_before(office, api, services):
    contract(office, HOME)
    rows = curve("M", "2025-10-01", "2025-11-01", MADRID, "1")
    office.load("readings", without(rows, "2025-10-15T10", "2025-10-15T12"))
    before = services.log.position
    office.json("estimate", *OCTOBER, *WHY)
    answer = load_curve(api, "2025-10-15", "2025-10-16")
    marked = [row["start"][11:13] for row in answer["intervals"] if row["quality"] != "MEASURED"]
    assert (answer["kwh"], answer["estimatedKwh"], marked) == ("24", "2", ["10", "11"])
    assert load_curve(api, "2025-10-15", "2025-10-16", asOf=before)["kwh"] == "22"


def test_a_reading_that_spans_bands_has_none(office, api):
    contract(office, HOME)
    office.load("readings", curve("M", "2025-10-03", "2025-10-06", MADRID, "5", minutes=1440))
    assert by_band(load_curve(api, "2025-10-03", "2025-10-06")) == {None: "5", "P3": "10"}


def test_a_customer_sees_only_the_days_of_their_own_contract(office, api):
    office.supply("A", HOME | {"from": "2025-10-10", "until": "2025-10-12"}, kwh="1")
    office.supply("B", HOME)
    api.sign_in("customer", accounts=["A"])
    assert load_curve(api, "2025-10-01", "2025-11-01")["kwh"] == "48"
    assert load_curve(api, "2025-10-01", "2025-10-10")["intervals"] == []
    api.sign_in("customer", accounts=["B"])
    assert load_curve(api, "2025-10-01", "2025-11-01") is None


def test_the_curve_follows_an_exchange_of_meters(office, api):
    contract(office, FLAT)
    for meter, kwh in (("M", "1"), ("N", "2")):
        office.load("readings", curve(meter, "2025-10-01", "2025-10-03", FLAT["timezone"], kwh))
    visit = {"meter": "M", "newMeter": "N", "at": "2025-10-02T00:00:00-05:00", "reason": "Old"}
    assert api.mutate("exchangeMeter", "", visit)["errors"] == []
    assert by_band(load_curve(api, "2025-10-01", "2025-10-03")) == {None: "72"}
    answer = api.data('{ contract(id: "A:1") { meters { meterId usage { kwh } } } }')["contract"]
    assert [(m["meterId"], m["usage"]["kwh"]) for m in answer["meters"]] == [
        ("M", "24"),
        ("N", "48"),
    ]
