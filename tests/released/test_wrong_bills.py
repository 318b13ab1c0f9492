"""What an upgrade makes of the bills of edition 1."""

import gzip
from decimal import Decimal

import pytest

from tests.released.wrong_bills import STORED, tell
from tests.support.histories import amount, energies, live
from tests.support.office import Office


@pytest.fixture
def old(tmp_path):
    (path := tmp_path / "old.db").write_bytes(gzip.decompress(STORED.read_bytes()))
    return Office(tmp_path, str(path))


def test_wrong_bills_are_reported_apart_from_mismatches_and_rebill_corrects_only_them(old):
    report = old.json("audit", "replay")
    wrong = [(bill["account"], bill["cancelled"]) for bill in report["wrong_bills"]]
    accounts = ["CURVE", "ESTIMATE", "ESTIMATE", "PART", "TERM", "PEAK"]
    assert (report["mismatches"], wrong) == (0, [(account, False) for account in accounts])
    assert "computed it wrongly" in old.run("audit", "replay").err
    corrections = old.json("rebill", "--issued", "2026-06-01")["corrections"]
    assert {c["number"] for c in corrections} == {bill["number"] for bill in report["wrong_bills"]}
    assert energies(old, "CURVE") == ["100", "672"]
    assert sum(map(Decimal, energies(old, "ESTIMATE"))) == 871
    assert amount(live(old, "PART")[1], "fixed") == Decimal("51.61")
    assert old.json("rebill")["corrected"] == 0
    assert old.run("audit", "replay").err == ""
    old.json("audit", "verify")


def test_once_corrected_they_are_what_the_same_facts_give_today_but_for_rounding(old, office):
    old.json("rebill", "--issued", "2026-06-01")
    tell(office)
    differences = {
        then["account"]: abs(Decimal(then["total"]) - Decimal(now["total"]))
        for then, now in zip(live(old), live(office), strict=True)
        if then["total"] != now["total"]
    }
    assert list(differences) == ["CENT"]
    assert differences["CENT"] < Decimal("0.05")
