from datetime import timedelta
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from contador.adapters.log import pending
from contador.adapters.log.curves import CurveRequest, stored_curves
from contador.application.metering.readings import record_readings, usage_of
from contador.domain.core.events import CommandMeta
from contador.domain.metering.curves import Curve
from contador.domain.metering.readings import Delivery
from contador.ops.wiring import open_services
from tests.support.office import HOME, curve

DAY = ("M", "2025-01-31", "2025-02-01", "America/Bogota")


def test_the_same_values_again_change_nothing(office):
    first = office.load("readings", curve(*DAY, "1"))
    again = office.load("readings", curve(*DAY, "1.000"))
    assert (again["position"], again["unchanged"]) == (first["position"], 24)


def test_other_values_need_a_reason_and_leave_the_past_readable(office):
    before = office.load("readings", curve(*DAY, "1"))["position"]
    changed = curve(*DAY, lambda at: "3" if at.hour == 5 else "1")
    message = office.refuse("readings", changed)
    assert "line 7, column kwh" in message
    assert "stored as 1, not 3" in message
    assert "--reason" in message
    assert office.load("readings", changed, "--reason", "Misread")["corrected"] == 1
    assert office.json("usage", "M")["kwh"] == "26"
    assert office.json("usage", "M", "--as-of", before)["kwh"] == "24"
    assert office.json("events")[-1]["reason"] == "Misread"


def test_one_bad_meter_keeps_the_whole_file_out(office):
    office.load("readings", curve(*DAY, "1"))
    office.refuse("readings", curve("NEW", *DAY[1:], "1") + curve(*DAY, "2"))
    assert 'no meter "NEW"' in office.refused("usage", "NEW")


def test_a_channel_can_be_added_and_survives_a_correction_of_another(office):
    office.load("readings", curve(*DAY, "1"))
    office.load("readings", curve(*DAY, "1", kvarh="0.5"))
    office.load("readings", curve(*DAY, "2"), "--reason", "Multiplier")
    usage = office.json("usage", "M")
    assert (usage["kwh"], usage["kvarh"], usage["intervals"]) == ("48", "12", 24)


def test_one_row_corrects_an_interval_of_the_stored_length(office):
    office.load("readings", curve(*DAY, "1"))
    office.load("readings", curve(*DAY, "5")[3:4], "--reason", "Misread")
    assert office.json("usage", "M")["kwh"] == "28"


def test_scattered_corrections_are_not_taken_for_long_intervals(office):
    office.load("readings", curve(*DAY, "1"))
    scattered = curve(*DAY, "5")[2:7:4]
    assert "--interval" in office.refuse("readings", scattered, "--reason", "Misread")
    office.load("readings", scattered, "--reason", "Misread", "--interval", "60")
    assert office.json("usage", "M")["kwh"] == "32"


def test_a_curve_replaces_a_long_reading_only_if_it_covers_all_of_it(office):
    long = {"meter": "M", "start": "2025-01-31T00:00-05:00", "end": "2025-02-01T00:00-05:00"}
    office.load("readings", [long | {"kwh": "30"}])
    options = ("--reason", "The curve arrived", "--interval", "60")
    assert "only part" in office.refuse("readings", curve(*DAY, "1")[20:], *options)
    office.load("readings", curve(*DAY, "1"), *options)
    usage = office.json("usage", "M")
    assert (usage["kwh"], usage["intervals"]) == ("24", 24)


def test_a_month_of_readings_is_one_small_event(office, services):
    wh = np.random.default_rng(1).integers(0, 2000, 2976)
    january = curve("M", "2025-01-01", "2025-02-01", "UTC", 0, 15)
    office.load("readings", [row | {"kwh": n / 1000} for row, n in zip(january, wh, strict=True)])
    _, block = services.log.recorder.select_notifications(1, 10)
    assert len(block.state) < 2 * 2976


@settings(max_examples=20)
@given(st.lists(st.dictionaries(st.integers(0, 12), st.integers(0, 3), min_size=1), max_size=5))
def test_stored_usage_is_always_the_last_value_given_for_each_interval(tmp_path_factory, batches):
    month_end, seconds = 1738368000 - 6 * 7000 - 100, 7000  # One interval spans the month's end.
    expected, history = {}, []
    with open_services(str(tmp_path_factory.mktemp("db") / "c.db"), create=True) as services:
        for batch in batches:
            start, kwh = np.array(list(batch.items())).T
            start = month_end + start * seconds
            given_curve = Curve(start, start + seconds, {"kwh": kwh * 10**6})
            delivery = Delivery.sorted("M", given_curve, start)
            done = record_readings(
                services, CommandMeta(actor="a", reason="r"), lambda _, d=delivery: [d]
            )
            expected |= batch
            history.append((done.position, (len(expected), Decimal(sum(expected.values())))))
        for position, totals in history:
            for span in ((), (0, 2**32)):
                usage = usage_of(services.as_of(position), "M", *span)
                assert (usage.intervals, usage.kwh) == totals


def test_a_measured_value_replaces_an_estimate_with_no_reason_and_clears_its_mark(office, services):
    def marks():
        [(stored, _)] = stored_curves(services.log.view(), [CurveRequest("M", 0, 2**32)])
        return int((stored.channel("estimated") == 1).sum())

    office.load("readings", curve(*DAY, "1", estimated=lambda at: at.hour < 3))
    assert "--reason" in office.refuse("readings", curve(*DAY, "2", estimated=True)[:3])
    assert "--reason" in office.refuse("readings", curve(*DAY, "2")[:4])
    assert marks() == 3
    assert office.load("readings", curve(*DAY, lambda at: 1 + at.hour)[:2])["corrected"] == 2
    assert (marks(), office.json("usage", "M")["kwh"]) == (1, "25")
    assert office.load("readings", curve(*DAY, "1", estimated=True)[2:])["unchanged"] == 22
    quarters = curve(*DAY, "0.5", 15, end=lambda at: (at + timedelta(minutes=15)).isoformat())
    office.load("readings", quarters[8:12])
    assert (marks(), office.json("usage", "M")["kwh"]) == (0, "26")


def test_a_large_import_waits_on_disk_and_is_still_all_or_nothing(office, monkeypatch):
    monkeypatch.setattr(pending, "HELD_BYTES", 100)
    rows = [row for n in range(450) for row in curve(f"M{n}", *DAY[1:], n, 720)]
    assert "negative" in office.refuse("readings", [*rows[:-1], rows[-1] | {"kwh": -1}])
    assert office.load("readings", rows)["recorded"] == 900
    assert office.json("usage", "M449")["kwh"] == "898"
    office.text("audit", "verify")


@pytest.mark.usefixtures("sqlite_only")
def test_a_preview_shows_what_would_be_done_and_writes_nothing(office):
    contracts = [{"account": "A", "meter": "M", "name": "Ana", **HOME}]
    assert office.load("contracts", contracts, "--preview")["opened"] == 1
    shown = office.text("import", "readings", office.file(curve(*DAY, "1.5")), "--preview")
    assert "M      2025-01-31 05:00+00:00  2025-02-01 05:00+00:00         24" in shown
    assert not list(office.folder.glob("*.db*"))
    office.load("readings", curve(*DAY, "1"))
    before = Path(office.db).read_bytes()
    office.load("contracts", contracts, "--preview")
    assert "--reason" in office.refuse("readings", curve(*DAY, "2"), "--preview")
    done = office.load("readings", curve(*DAY, "2"), "--preview", "--reason", "x", "--key", "k")
    assert (done["preview"], done["corrected"], done["kwh"]) == (True, 24, "48")
    assert Path(office.db).read_bytes() == before
