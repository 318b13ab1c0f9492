import pytest

from benchmarks.feeders import feeder
from contador.ops.demo import losses as demo_losses
from tests.support.generated_feeders import install

APRIL = 'from: "2016-04-01", until: "2016-05-01"'


def test_a_transformer_gives_its_balance_and_classes_as_series(api, services):
    demo_losses.build(services)
    answer = api.data(f"""{{
        transformer(id: "T29305") {{
            losses({APRIL}, price: "2") {{ totalLossKwh totalLossAmount days {{ day spread }} }}
            classes {{ months {{ month low normal high }} suspectsDrops {{ meter dropMonths }} }}
        }}
        lossRanking({APRIL}, first: 1) {{ edges {{ node {{ transformer }} }} }}
        transformers(last: 1) {{ edges {{ node {{ id links {{ role }} }} }} }}
    }}""")
    losses, classes = answer["transformer"]["losses"], answer["transformer"]["classes"]
    assert (losses["totalLossKwh"], losses["totalLossAmount"]) == ("130.60", "261.20")
    assert losses["days"][29] == {"day": "2016-04-30", "spread": True}
    assert classes["months"][4] == {"month": "2016-05", "low": 3, "normal": 28, "high": 2}
    assert [customer["meter"] for customer in classes["suspectsDrops"]] == ["A01", "A08"]
    assert answer["lossRanking"]["edges"] == [{"node": {"transformer": "T29305"}}]
    assert len(answer["transformers"]["edges"][0]["node"]["links"]) == 34


def test_a_crew_corrects_a_link_and_as_of_shows_the_balance_before(api, services):
    demo_losses.build(services)
    before, link = services.log.position, {"meter": "A01", "transformer": "T29306"}
    api.sign_in("crew")
    assert api.mutate("linkMeter", "", link)["errors"][0]["code"] == "REASON_REQUIRED"
    assert api.mutate("linkMeter", "changed", link | {"reason": "Traced"})["changed"]
    assert api.mutate("unlinkMeter", "changed", {"meter": "A02", "from": "2017-01-01"})["changed"]
    api.sign_in("auditor")
    answer = api.data(f"""{{ transformer(id: "T29305") {{
        now: losses({APRIL}) {{ totalLossKwh }}
        then: losses({APRIL}, asOf: {before}) {{ totalLossKwh }}
    }} }}""")["transformer"]
    assert answer == {"now": {"totalLossKwh": "131.60"}, "then": {"totalLossKwh": "130.60"}}


def test_a_suspect_raises_an_alarm_and_becomes_an_inspection(api, services):
    install(services, "T", feeder(7, 60, cheat=(0, 40, 0.6)))
    transformer = api.data("""{ transformer(id: "T") {
        losses { rises { since } settings { name source } missing { meter hours first } }
        suspects { from meters { meter finding } wrongLinks { meter } }
    } }""")["transformer"]
    [rise] = transformer["losses"]["rises"]
    assert "2025-02-09" <= rise["since"] <= "2025-02-11"
    assert {"name": "secondary_ohms", "source": "READINGS"} in transformer["losses"]["settings"]
    assert transformer["suspects"]["meters"][0] == {"meter": "T-H00", "finding": "UNDER_REGISTERS"}
    watched = api.mutate("watchLosses", "raised", {"until": "2025-03-02"})
    assert "loss-rise/transformer/T/1" in watched["raised"]
    api.mutate("orderInspection", "", {"meter": "T-H00", "reason": "It explains the rise"})
    api.sign_in("crew")
    closed = api.mutate(
        "closeInspection",
        "inspection { outcome grounds }",
        {"inspection": "T-H00/1", "outcome": "THEFT"},
    )
    assert closed["inspection"] == {"outcome": "THEFT", "grounds": "It explains the rise"}
    api.sign_in("auditor")
    listed = api.data(
        "{ all: inspections { edges { cursor } }"
        " open: inspections(onlyOpen: true) { edges { cursor } } }"
    )
    assert (len(listed["all"]["edges"]), listed["open"]["edges"]) == (1, [])


def test_a_concentrator_speaks_only_for_the_meters_of_its_token(api):
    api.mutate("describeTransformer", "", {"transformer": "T", "timezone": "America/Bogota"})
    api.mutate("linkMeter", "", {"meter": "C", "transformer": "T", "role": "CONCENTRATOR"})
    api.sign_in("device", meters=["C", "A"])

    def call(meter):
        given = {
            "concentrator": "C",
            "day": "2026-03-01",
            "answers": [{"meter": meter, "kwh": "4"}],
        }
        return api.mutate("recordRollCall", "linked readings", given)

    assert call("B")["errors"][0]["code"] == "FORBIDDEN"
    assert (call("A")["linked"], call("A")["readings"]) == (["A"], 0)


@pytest.mark.parametrize("field", ["transformers", "lossRanking", "inspections"])
def test_a_customer_sees_nothing_of_the_network(api, office, field):
    office.load(
        "contracts",
        "account,meter,tariff,from,timezone,region\nA,M,mx/GDMTH,2025-01-01,UTC,Jalisco\n",
    )
    api.sign_in("customer", accounts=["A"])
    assert api.error(f"{{ {field} {{ edges {{ cursor }} }} }}")[0] == "FORBIDDEN"


def test_a_missing_zone_is_asked_for_in_the_apis_terms_and_the_callers_language(api):
    api.mutate("linkMeter", "", {"meter": "C", "transformer": "T", "role": "CONCENTRATOR"})
    api.headers["Accept-Language"] = "es"
    call = {"concentrator": "C", "day": "2026-03-01", "answers": [{"meter": "A", "kwh": "4"}]}
    [error] = api.mutate("recordRollCall", "", call)["errors"]
    assert (error["path"], error["message"]) == (
        ["answers", "0"],
        "No se sabe cuándo empiezan los días del transformador T. "
        "Indique su zona horaria en `timezone` de `describeTransformer`.",
    )
