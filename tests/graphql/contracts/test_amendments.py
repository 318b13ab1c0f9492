from contador.projections.contracts.accounts import contracts_of_meters
from tests.support.api import nodes
from tests.support.ledgers import read
from tests.support.office import OCTOBER
from tests.support.tenants import dated, row, said

FIELDS = "preview notices contracts { id meterId from until vacancy voided }"
WHY = {"reason": "Checked with the customer"}


def holders(api, meter):
    query = "query($meter: ID) { accounts(filter: {meter: $meter}) { edges { node { id } } } }"
    return [account["id"] for account in nodes(api.data(query, meter=meter)["accounts"])]


def test_a_voided_contract_leaves_the_lists_and_its_customer_still_sees_its_bills(api, office):
    office.load("contracts", [row()])
    read(office, "M", "2025-10-01", "2025-11-01", 1)
    office.json("bill", *OCTOBER)
    [error] = api.mutate("voidContract", "", {"contract": "A"})["errors"]
    assert (error["code"], error["path"]) == ("REASON_REQUIRED", ["reason"])
    pending = "pending { corrections { __typename } }"
    seen = api.mutate("voidContract", f"preview {pending}", {"contract": "A", "preview": True})
    assert (seen["preview"], len(seen["pending"]["corrections"])) == (True, 1)
    assert holders(api, "M") == ["A"]
    assert api.mutate("voidContract", FIELDS, {"contract": "A"} | WHY)["contracts"][0]["voided"]
    assert holders(api, "M") == []
    api.sign_in("customer", accounts=["A"])
    bills = "bills { edges { node { contract { id } } } }"
    account = api.data(f'{{ account(id: "A") {{ contracts {{ id }} {bills} }} }}')["account"]
    assert account["contracts"] == []
    assert nodes(account["bills"]) == [{"contract": {"id": "A:1"}}]


def test_swapped_meters_are_found_under_their_new_accounts(api, office, services):
    before = office.load("contracts", [row(meter="M1"), row("B", meter="M2")])["position"]
    assert api.mutate("swapMeters", FIELDS, {"meter": "M1", "other": "M2"} | WHY)["errors"] == []
    assert (holders(api, "M1"), holders(api, "M2")) == (["B"], ["A"])
    for position, contract in ((before, "A:1"), (None, "B:1")):
        served = services.as_of(position).ask(contracts_of_meters, ["M1"])
        assert [held.id for held in served["M1"]] == [contract]


def test_dates_a_cycle_and_a_vacancy_are_put_right(api, office):
    office.load("contracts", [row(until="2025-10-16"), row("B", "2025-10-16")])
    moved = api.mutate("moveContractDates", FIELDS, {"contract": "B", "from": "2025-10-20"} | WHY)
    assert "`billVacancy` for meter M" in said(moved)
    owner = {"meter": "M", "account": "O", "customer": {"name": "Generated Owner"}}
    previewed = api.mutate("billVacancy", FIELDS, owner | {"preview": True})["contracts"]
    assert api.mutate("billVacancy", FIELDS, owner | WHY)["contracts"] == previewed
    query = '{ account(id: "O") { customer { name } contracts { from until vacancy } } }'
    assert api.data(query)["account"] == {
        "customer": {"name": "Generated Owner"},
        "contracts": [{"from": "2025-10-16", "until": "2025-10-20", "vacancy": True}],
    }
    cycle = {"contract": "B:1", "cycleMonths": 2} | WHY
    [change] = api.mutate("setContractCycle", "changes { changed { name after } }", cycle)[
        "changes"
    ]
    assert change["changed"] == [{"name": "cycle_months", "after": "2"}]
    [error] = api.mutate("setContractCycle", "", cycle | {"cycleMonths": 3})["errors"]
    assert error["path"] == ["cycleMonths"]


def test_ending_a_contract_says_which_day_is_left_to_nobody(api, office):
    office.load("contracts", [row(until="2025-10-16"), row("B", "2025-10-16")])
    ending = {"contract": "A:1", "until": "2025-10-15"} | WHY
    assert "Nobody is billed for 2025-10-15" in said(api.mutate("endContract", "notices", ending))
    assert "nothing was changed" in said(api.mutate("endContract", "notices", ending))


def test_a_change_keeps_the_prices_and_the_cycle_unless_it_drops_them(api, office):
    office.load("contracts", [row(cycle_months=2, altitude_m=5)])

    def change(start, **given):
        given |= {"contract": "A:1", "tariff": "co/residential", "from": start}
        return api.mutate("changeContract", "changes { kept dropped }", given)

    assert change("2025-11-01", terms={"stratum": 5})["changes"] == [
        {"kept": ["unit_cost", "cycle_months"], "dropped": ["altitude_m"]}
    ]
    assert change("2025-12-01", prices=[], drop=["cycle_months"])["changes"] == [
        {"kept": ["stratum"], "dropped": ["unit_cost", "cycle_months"]}
    ]
    assert list(dated(office, "unit_cost").values()) == ["100", "100", None]
    assert change("2026-01-01", drop=["unit_cost"])["errors"][0]["path"] == ["drop"]
