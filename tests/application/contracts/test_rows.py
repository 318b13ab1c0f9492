from tests.support.ledgers import retract
from tests.support.office import HOME
from tests.support.tenants import WHY, contracts, dated, row, said, spans

MASTER = [row(until=""), row(start="2026-03-01", until="", stratum=5)]
RETAIL = {"account": "A", "meter": "M", **HOME, "energy.P1": "0.2", "meter_rental_per_day": "0.03"}
JUNE = {"account": "A", "meter": "M", **HOME, "from": "2025-06-01", "contracted_kw": "3/3"}


def test_an_empty_until_with_a_reason_cancels_the_end_and_can_be_retracted(office):
    office.load("contracts", [row(until="2025-11-01")])
    done = office.load("contracts", [row(until="")], *WHY)
    assert (done["ends_cancelled"], spans(office, "A")["A:1"][2]) == (1, None)
    assert "on 2025-11-01 is cancelled" in said(done)
    retract(office, done["position"])
    assert spans(office, "A")["A:1"][2] == "2025-11-01"


def test_an_empty_until_leaves_the_end_if_it_may_mean_something_else(office):
    office.load("contracts", [row(until="2025-11-01")])
    for change, options in [({}, ()), ({"stratum": 5}, WHY), ({"stratum": 5, "name": "X"}, WHY)]:
        done = office.load("contracts", [row(until="", **change)], *options)
        assert "still ends on 2025-11-01" in said(done)
        assert "contador contract dates A:1 --no-end" in said(done)
    assert office.load("contracts", [row(stratum=5)], *WHY)["notices"] == []
    done = office.load("contracts", [row(until="", stratum=5), row("B", "2025-11-01")], *WHY)
    assert "because contract B:1 follows" in said(done)
    assert spans(office, "A")["A:1"][2] == "2025-11-01"


def test_an_end_given_in_an_earlier_row_is_not_cancelled_by_the_same_file(office):
    rows = [row(until="2026-06-01"), row(start="2026-03-01", until="", stratum=5)]
    position = office.load("contracts", rows)["position"]
    assert office.load("contracts", rows, *WHY)["position"] == position


def test_the_same_file_opens_nothing_after_a_backdated_move_out(office):
    unchanging = row(start="2026-04-01", until="", stratum=5)
    office.load("contracts", [*MASTER, unchanging])
    position = office.load("contracts", [row(until="2026-02-01")])["position"]
    assert office.load("contracts", [*MASTER, unchanging])["position"] == position
    for rows in ([*MASTER, unchanging], MASTER[1:]):
        again = office.load("contracts", rows)
        assert (again["opened"], again["changed"]) == (0, 0)
        assert "from 2026-03-01 belongs to contract A:1, which ends on 2026-02-01" in said(again)
    assert office.load("contracts", [row(start="2026-05-01")])["contracts"] == ["A:2"]


def test_rows_beyond_an_end_are_taken_when_a_later_row_moves_it(office):
    office.load("contracts", [row(until="2026-02-01")])
    rows = [*MASTER, row(start="2026-04-01", until="2026-06-01", stratum=6)]
    assert "already ends on 2026-02-01" in office.refuse("contracts", rows)
    office.load("contracts", rows, *WHY)
    assert list(dated(office, "stratum").values()) == ["4", "5", "6"]


def test_an_old_file_undoes_no_moved_date_without_a_reason(office):
    old = [row(until="2025-11-01")]
    office.load("contracts", old)
    office.json("contract", "dates", "A", "--no-end", *WHY)
    assert "was cancelled" in office.refuse("contracts", old)
    office.json("contract", "dates", "A", "--from", "2025-12-01", *WHY)
    assert "To start it earlier" in office.refuse("contracts", old)
    assert "moves from 2025-12-01 to 2025-10-01" in said(office.load("contracts", old, *WHY))
    assert spans(office, "A") == {"A:1": ("M", "2025-10-01", "2025-11-01")}


def test_an_old_file_reopens_a_voided_contract_only_with_a_reason(office):
    office.load("contracts", [row()])
    office.json("contract", "void", "A", *WHY)
    assert "A:1, which was voided" in office.refuse("contracts", [row()])
    done = office.load("contracts", [row(timezone="America/Lima")])
    assert "A:2 is opened on the meter and days of contract A:1" in said(done)


def test_an_old_file_keeps_a_cycle_that_was_set_since(office):
    office.load("contracts", MASTER)
    position = office.json("contract", "cycle", "A", "--months", 2, *WHY)["position"]
    assert office.load("contracts", MASTER)["position"] == position


def test_a_later_from_that_changes_nothing_says_that_the_start_stays(office):
    office.load("contracts", [row()])
    later = row(start="2025-10-10")
    notice = said(office.load("contracts", [later], *WHY))
    assert "still starts on 2025-10-01" in notice
    assert "contador contract dates A:1 --from 2025-10-10" in notice
    assert office.load("contracts", [row(), later])["notices"] == []


def test_an_import_says_when_a_day_is_left_to_nobody(office):
    done = office.load("contracts", [row(until="2025-10-15"), row("B", "2025-10-16")])
    assert "Nobody is billed for 2025-10-15, between contracts A:1 and B:1" in said(done)


def test_a_change_keeps_what_the_file_has_no_column_for(office):
    office.load("contracts", [RETAIL])
    preview = office.text("import", "contracts", office.file([JUNE]), "--preview")
    assert "contracted_kw from 4.6/4.6 to 3/3. Kept: energy.P1, meter_rental_per_day." in preview
    assert office.load("contracts", [JUNE])["changes"][0]["dropped"] == []
    assert dated(office, "energy.P1") == {"2025-01-01": "0.2", "2025-06-01": "0.2"}


def test_an_empty_cell_drops_a_price_even_if_its_whole_column_is_empty(office):
    office.load("contracts", [RETAIL])
    assert "Dropped: energy.P1." in said(office.load("contracts", [JUNE | {"Energy P1": ""}]))
    assert dated(office, "energy.P1") == {"2025-01-01": "0.2", "2025-06-01": None}


def test_another_tariff_keeps_only_the_cycle(office):
    office.load("contracts", [RETAIL | {"cycle_months": 2}])
    [change] = office.load("contracts", [JUNE | {"tariff": "es/3.0TD", "contracted_kw": 20}])[
        "changes"
    ]
    assert change["kept"] == ["cycle_months"]
    assert change["dropped"] == ["energy.P1", "meter_rental_per_day"]
    assert len(contracts(office, "A")) == 1


def test_a_backdated_change_says_until_when_it_holds(office):
    office.load("contracts", MASTER)
    done = office.load("contracts", [row(start="2026-01-01", unit_cost=90)])
    assert done["changes"][0]["until"] == "2026-03-01"
    assert "holds only until 2026-03-01" in said(done)


def test_a_large_file_is_summed_up_with_every_dropped_name(office):
    accounts = [f"A{number:02}" for number in range(25)]
    office.load("contracts", [row(name, meter=name, altitude_m=5) for name in accounts])
    later = [row(name, "2025-11-01", meter=name, stratum=5, altitude_m=5) for name in accounts]
    later[-1]["altitude_m"] = ""
    done = office.load("contracts", later)
    assert (done["changed"], len(done["changes"]), len(done["notices"])) == (25, 20, 21)
    assert done["notices"][-1].endswith("here. Changed: stratum. Dropped: altitude_m.")
    again = office.load("contracts", later)["notices"]
    assert (len(again), again[-1][-35:]) == (20, "There are 5 more notices like this.")
