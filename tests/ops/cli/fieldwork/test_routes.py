from tests.support.crews import opened, report

ROUTE = ("--crew", "north", "--day", "2026-03-29")


def test_the_office_plans_lists_and_cancels_work(office):
    with opened(office.db):
        office.json("routes", "plan", "M2", "M1", *ROUTE)
        office.json("routes", "plan", "M1", "--task", "verify-link", *ROUTE)
        assert "give a reason" in office.refused("routes", "cancel", "M2/W1")
        office.json("routes", "cancel", "M2/W1", "--reason", "Read by radio")
    assert [
        (row["stop"], row["order"], row["task"], row["state"])
        for row in office.json("routes", "list")
    ] == [
        (1, "M2/W1", "read", "cancelled"),
        (2, "M1/W1", "read", "open"),
        (3, "M1/W2", "verify_link", "open"),
    ]
    assert office.text("routes", "list", "--crew", "south") == "There are no work orders.\n"
    assert "user add east" in office.refused("routes", "plan", "M3", "--crew", "east", *ROUTE[2:])


def test_the_office_puts_right_or_rejects_what_was_held(office):
    with opened(office.db) as district:
        one, other = district.plan("M1", "M2")
        district.push(report("a", one, kwh=13000), report("b", other, kwh=5))
        assert "13000" in office.text("routes", "results")
        office.json("routes", "accept", "a", "--value", "kwh=1300", "--reason", "One 0 too many")
        office.json("routes", "reject", "b", "--reason", "Another meter")
        assert (district.readings("M1"), district.readings("M2")) == ([(1, 1300)], [])
    assert office.json("routes", "results") == []
    kept = [
        (row["state"], row["report"]["values"]) for row in office.json("routes", "results", "--all")
    ]
    assert kept == [("accepted", [["kwh", "13000"]]), ("rejected", [["kwh", "5"]])]
