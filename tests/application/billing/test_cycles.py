import json
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime
from decimal import Decimal

import pytest

from contador.adapters.log.recorder import Tail
from contador.adapters.log.store import ConcurrencyError
from contador.application.billing.issuing import issue_bills
from contador.domain.core.events import CommandMeta
from contador.domain.ledger.entries import EntryPosted, Kind
from contador.ops.wiring import open_services
from tests.support.bills import amounts, sums
from tests.support.ledgers import FLAT, documents, periods, read
from tests.support.office import HOME, MADRID, MEXICO, OCTOBER, PLANT, curve

BY_DECEMBER = ("--issued", "2025-12-01")


def test_with_no_dates_every_period_that_has_ended_is_billed_in_order(office):
    office.supply("A", FLAT, kwh="1", until="2025-12-20")
    assert office.json("bill", "--issued", "2025-12-31")["issued"] == 2
    assert documents(office) == [("CO-000001", "74400"), ("CO-000002", "72000")]
    assert office.json("bill", "--issued", "2025-12-31")["issued"] == 0


def test_a_dry_run_shows_the_bills_and_writes_nothing(office):
    office.supply("A", FLAT, kwh="1", until="2025-12-01")
    before = office.position
    due = office.json("bill", *BY_DECEMBER, "--dry-run", "--key", "k")
    assert [each["total"] for each in due["would_issue"]] == ["74400", "72000"]
    assert "1 bill would be issued, for 74,400 COP" in office.text("bill", *OCTOBER, "--dry-run")
    assert (due["issued"], office.position) == (0, before)


def test_the_cycle_fills_in_around_days_that_were_billed_by_date(office):
    office.supply("A", FLAT, until="2025-12-01")
    office.json("bill", "--from", "2025-10-10", "--until", "2025-11-10")
    office.json("bill", *BY_DECEMBER)
    assert periods(office)[1:] == [("2025-10-01", "2025-10-10"), ("2025-11-10", "2025-12-01")]


def test_a_move_out_is_billed_without_waiting_for_the_cycle(office):
    office.supply("A", FLAT | {"until": "2025-10-11"}, kwh="1")
    office.json("bill", "--issued", "2025-10-11")
    assert documents(office) == [("CO-000001", "24000")]


def test_a_move_in_on_the_20th_is_prorated_over_the_whole_period(office):
    office.supply("A", PLANT | {"from": "2025-10-20"}, anchor_day="1")
    office.json("bill", "--issued", "2025-11-01")
    assert amounts(office.json("bills")[0], "fixed") == ["144.15"]  # 372.38 × 12 / 31


def test_a_period_that_fails_is_named_and_does_not_hold_up_the_next(office):
    office.supply("A", FLAT | {"from": "2025-08-01"})
    status, out, err = office.run("bill", "--issued", "2025-11-01", "--json")
    assert (status, json.loads(out)["issued"], json.loads(out)["failed"]) == (1, 1, 2)
    assert "2025-08-01" in err
    assert "1 later period failed too" in err


def test_one_date_alone_is_refused(office):
    assert "Give both --from and --until" in office.refused("bill", "--from", "2025-10-01")


def test_accounts_opened_either_side_of_a_clock_change_get_the_same_bill(office):
    for account, opened in (("SUMMER", "2025-10-01"), ("WINTER", "2025-11-01")):
        office.supply(account, HOME | {"from": opened}, "1", opened, "2025-12-01")
    office.json("bill", *BY_DECEMBER)
    summer, winter = (each for each in office.json("bills") if each["from"] == "2025-11-01")
    assert summer["lines"] == winter["lines"]


def test_runs_either_side_of_local_midnight_issue_one_bill(office):
    office.supply("A", HOME | {"from": "2025-10-01"})

    def run(day, hour):
        with open_services(office.db, clock=lambda: datetime(*day, hour, tzinfo=UTC)) as services:
            return len(issue_bills(services, CommandMeta(actor="timer")).result.issued)

    days = ((2025, 10, 31), (2025, 11, 1))
    assert [run(day, hour) for day in days for hour in (20, 23)] == [0, 1, 0, 0]


def test_six_workers_on_one_contract_bill_each_period_once(office):
    office.supply("A", FLAT, until="2025-12-01")

    def work(_):
        with open_services(office.db) as services:
            return issue_bills(
                services, CommandMeta(actor="w"), issued=date(2025, 12, 1)
            ).result.issued

    with ThreadPoolExecutor(6) as pool:
        issued = sorted(number for numbers in pool.map(work, range(6)) for number in numbers)
    assert issued == ["CO-000001", "CO-000002"]


def test_a_write_that_fails_after_its_key_was_seen_counts_once_when_retried(office, monkeypatch):
    office.supply("A", FLAT)
    extend = Tail.extend

    def fail(tail, events):
        extend(tail, events)
        raise sqlite3.OperationalError("disk I/O error")

    pay = ("post", "payment", "A", "10", "--reference", "P", "--key", "k")
    with monkeypatch.context() as patch:
        patch.setattr(Tail, "extend", fail)
        assert "disk I/O error" in office.refused(*pay)
    assert office.json(*pay) == office.json(*pay)
    assert office.json("balance", "A")["balance"] == "-10.00"


def test_writers_that_overtake_or_give_up_leave_each_event_projected_once(office, services):
    office.supply("A", FLAT)
    office.supply("B", FLAT)
    first, abandoned = (
        services.log.begin(CommandMeta(actor=name)) for name in ("first", "abandoned")
    )
    for change, amount in ((first, 1), (abandoned, 500)):
        change.stream("ledger/A")
        money = {
            "currency": "COP",
            "amount": Decimal(amount),
            "debit": "cash",
            "credit": "receivable",
        }
        change.add(
            EntryPosted(
                account="A", kind=Kind.PAYMENT, day=date(2025, 11, 1), reference="A", **money
            )
        )
    office.json("post", "payment", "B", "20", "--reference", "B")
    first.commit()
    with pytest.raises(ConcurrencyError):
        abandoned.commit()
    cash = [row["debit"] for row in office.json("journal") if row["ledger_account"] == "cash"]
    assert cash == ["20.00", "1"]


def test_an_interval_that_crosses_the_end_of_a_block_is_split(office):
    prices = {"block.1": "1", "block.2": "2", "block.3": "3"}
    contract = {"tariff": "mx/1", "from": "2025-10-01", "timezone": MEXICO, **prices}
    # The first block ends at 75 kWh: 74 are used, and then 3 in one interval.
    office.supply("A", contract, lambda at: {(1, 0): 74, (1, 1): 3}.get((at.day, at.hour), 0))
    office.json("bill", *OCTOBER)
    assert amounts(office.json("bills")[0], "energy", "quantity") == ["75", "2"]


def test_the_same_load_at_15_and_at_60_minutes_has_the_same_energy_charge(office):
    office.supply("HOURS", HOME, kwh=lambda at: at.hour / 25)
    office.load("contracts", [{"account": "QUARTERS", "meter": "Q", **HOME}])
    office.load(
        "readings", curve("Q", "2025-10-01", "2025-11-01", MADRID, lambda at: at.hour / 100, 15)
    )
    office.json("bill", *OCTOBER)
    hours, quarters = map(sums, office.json("bills"))
    assert hours == quarters


def test_the_cost_so_far_covers_the_whole_days_that_have_readings(office):
    office.supply("A", FLAT, kwh="1", until="2025-10-08T13:00")
    [found] = office.json("cost", "A", "--on", "2025-10-12")
    assert (found["until"], found["bill"]["until"]) == ("2025-11-01", "2025-10-08")
    assert found["bill"]["total"] == "16800"
    assert "No whole day" in office.text("cost", "A", "--on", "2025-10-01")
    read(office, "M-A", "2025-10-08T13:00", "2025-11-01", 1)
    office.json("bill", *OCTOBER)
    assert office.json("cost", "A", "--on", "2025-10-12") == []
