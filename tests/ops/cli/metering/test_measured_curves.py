"""Real meters' files, from import to the known bill."""

from tests.support.bills import case, sums

BILLS = (
    '{ account(id: "A") { bills(first: 12) { edges { node { total lines { code amount } } } } } }'
)


def billed(office, api, known, timezone):
    terms = {n: "/".join(v) if isinstance(v, list) else v for n, v in known["terms"].items()}
    contract = {"account": "A", "meter": "M", "tariff": known["tariff"], "from": known["from"]}
    office.load("contracts", [contract | terms | {"timezone": timezone}])
    office.json("bill", "--from", known["from"], "--until", known["until"])
    [bill], [edge] = office.json("bills"), api.data(BILLS)["account"]["bills"]["edges"]
    assert sums(bill) == sums(edge["node"])
    assert sums(bill).items() >= known["expect"].items()
    assert office.json("audit", "replay")["mismatches"] == 0
    return bill["sections"][0]["quantities"]["stretches"][0]


def test_the_steel_plant(office, api, samples):
    office.json(
        *("import", "readings", samples / "steel-plant-15min.csv", "--meter", "M"),
        *("--timezone", "America/Monterrey", "--stamp", "end", "--column", "time=date"),
        *("--column", "kwh=Usage_kWh", "--column", "kvarh=Lagging_Current_Reactive_Power_kVarh"),
    )
    usage = office.json("usage", "M")
    assert (usage["kwh"], usage["intervals"], usage["kvarh"]) == ("126238.29", 2976, "54461.19")
    known = case("mx-gdmth-steel-plant")
    measured = billed(office, api, known, "America/Monterrey")
    assert (measured["kwh"], measured["kw"]) == (known["usage"]["kwh"], known["usage"]["kw"])


def test_the_london_household(office, api, samples):
    moved = (samples / "london-household-30min.csv").read_text().replace("2013-", "2025-")
    office.load("readings", moved, "--meter", "M", "--timezone", "UTC")
    usage = office.json("usage", "M")
    assert (usage["kwh"], usage["intervals"]) == ("3870.621", 17520)
    known = case("es-20td-household")
    assert billed(office, api, known, "Europe/Madrid")["kwh"] == known["usage"]["kwh"]
