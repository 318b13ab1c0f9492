import gzip
import json
from collections import defaultdict
from datetime import date
from pathlib import Path

import pytest

from contador.adapters.log import envelope
from contador.application.billing.rating import Rater
from contador.domain.core.events import EVENT_TYPES, Bearing
from contador.domain.core.periods import add_months
from contador.domain.core.retractions import Retracted
from contador.ops.wiring import open_services
from tests.support.metering import FLAT, WHY, contract, kwh, read

EVERY_EVENT = Path(__file__).parents[2] / "released/every_event.db.gz"
FIRST = date(2023, 1, 1)


def day(month):
    return add_months(FIRST, month).isoformat()


def bill_months(office, first, last):
    """The dial advances by 100 kWh a month."""
    read(office, {day(month): 100 * (month + 1) for month in range(first, last + 1)})
    assert office.json("rebill", "--issued", day(last))["corrected"] == 0
    office.json("bill", "--issued", day(last))


@pytest.fixture
def a_year(office):
    contract(office, FLAT | {"from": day(0)})
    bill_months(office, 0, 12)
    office.json("rebill", "--issued", day(12))


@pytest.fixture
def rated(monkeypatch):
    """The first days of the bills that are computed."""
    days, rate = [], Rater.rate

    def noting(rater, log, requests):
        days.extend(str(request.period.start) for request in requests)
        return rate(rater, log, requests)

    monkeypatch.setattr(Rater, "rate", noting)
    return days


def test_an_event_that_bears_on_bills_is_in_a_stream_with_its_prefix(tmp_path):
    database = tmp_path / "every_event.db"
    database.write_bytes(gzip.decompress(EVERY_EVENT.read_bytes()))
    bearings = defaultdict(set)
    with open_services(str(database)) as services:
        for page in services.log.view().pages(*set(EVENT_TYPES.values()) - {Retracted}):
            for fact in (recorded.event for recorded in page):
                bearings[fact.stream.partition("/")[0]].add(fact.bears_on)
                assert fact.bears_on is Bearing.NO_BILL or fact.stream.startswith(
                    fact.stream_prefix
                )
    bearing = {kind: only for kind, [only] in bearings.items()}
    assert {kind for kind in bearing if bearing[kind] is not Bearing.NO_BILL} == {
        *("account", "tariff", "index", "settings"),
        *("meter", "readings", "registers", "reviews", "estimates"),
    }


@pytest.mark.usefixtures("a_year")
def test_a_new_reading_has_no_old_bill_computed_again(office, rated):
    bill_months(office, 13, 13)
    assert rated == [day(12)]


def test_nor_does_the_first_rebill_after_a_year_of_plain_readings(office, rated):
    contract(office, FLAT | {"from": day(0)})
    for month in range(13):
        read(office, {day(month): 100 * (month + 1)})
        office.json("bill", "--issued", day(month))
    rated.clear()
    assert (office.json("rebill", "--issued", day(12))["corrected"], rated) == (0, [])


@pytest.mark.usefixtures("a_year")
def test_a_corrected_reading_reaches_back_only_to_the_reading_before(office, rated):
    read(office, {day(10): 1090}, *WHY)
    corrections = office.json("rebill", "--issued", day(12))["corrections"]
    assert [correction["number"] for correction in corrections] == ["EC-000010", "EC-000011"]
    assert min(rated) == day(9)
    rated.clear()
    assert (office.json("rebill", "--issued", day(12))["corrected"], rated) == (0, [])


@pytest.mark.usefixtures("a_year")
def test_a_dry_run_does_not_count_as_a_check(office):
    read(office, {day(10): 1090}, *WHY)
    assert len(office.json("rebill", "--issued", day(12), "--dry-run")["corrections"]) == 2
    assert office.json("rebill", "--issued", day(12))["corrected"] == 2


@pytest.mark.usefixtures("a_year")
def test_a_refused_correction_is_told_at_every_rebill(office):
    office.json("policy", "--market", "ec", "--back-billing-months", 6)
    read(office, {day(12): 1305}, *WHY)
    for _ in range(2):
        told = json.loads(office.run("rebill", "--issued", day(24), "--json").out)
        assert (told["corrected"], told["refused"]) == (0, 1)


@pytest.mark.usefixtures("a_year")
def test_a_check_of_another_log_does_not_count(office, services):
    """As when the log is put back to a backup, and goes on differently."""
    with services.database.writing() as connection:
        connection.exec_driver_sql("UPDATE bookmarks SET position = position + 9, log_hash = ''")
    read(office, {day(10): 1090}, *WHY)
    assert office.json("rebill", "--issued", day(12))["corrected"] == 2


def test_a_month_reads_no_more_events_in_the_fourth_year_than_in_the_second(office, monkeypatch):
    contract(office, FLAT | {"from": day(0)})
    decode, counts = envelope.decode, []
    for first, last in ((0, 19), (21, 43)):
        bill_months(office, first, last)
        office.json("rebill", "--issued", day(last))
        with monkeypatch.context() as patch:
            decoded = []
            patch.setattr(
                envelope, "decode", lambda row, seen=decoded: seen.append(row) or decode(row)
            )
            bill_months(office, last + 1, last + 1)
            days = ("--from", day(last), "--until", day(last + 1))
            office.json("validate", *days)
            assert office.json("reconcile", *days)["billed_kwh"] == "100"
        counts.append(len(decoded))
    assert 0 < counts[1] <= counts[0]


def test_a_monthly_interval_across_a_reading_gives_way_in_every_bill_or_in_none(office):
    """The dial's 2,300 kWh are all that was used, however the interval's 773 are placed."""
    contract(office, FLAT | {"from": "2024-07-01"})
    read(office, {"2024-07-01": 100, "2024-08-01": 400, "2024-09-01": 700, "2024-10-01": 1000})
    read(office, {"2024-11-30": 2405})
    interval = {"meter": "M", "start": "2024-11-01", "end": "2024-12-01", "kwh": 773}
    office.load("readings", [interval])
    office.json("bill", "--issued", "2024-11-30")
    office.json("rebill", "--issued", "2024-11-30")
    assert kwh(office.json("bills")[-1]) == "657.766667"  # 1,405 less 29 of the interval's 30 days.
    read(office, {"2025-01-01": 3300, "2025-02-01": 3600, "2025-03-01": 3900})
    [correction] = office.json("rebill", "--issued", "2025-01-05")["corrections"]
    office.json("bill", "--issued", "2025-01-05")
    # The 1,405 kWh between the two readings are shared by days: 31 of 60 are October's.
    used = [kwh(bill) for bill in office.json("bills")[-3:]]
    assert (correction["number"], used) == ("EC-000004", ["725.917", "679.083", "895"])
