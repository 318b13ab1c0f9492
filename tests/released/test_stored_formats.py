"""Each file is a generated database, as its format wrote it. Never write one again."""

import gzip
from pathlib import Path


def test_format_1_opens_whole(office):
    office.file(gzip.decompress((Path(__file__).parent / "1.db.gz").read_bytes()), "contador.db")
    for _ in ("as stored", "rebuilt"):
        assert [bill["number"] for bill in office.json("bills")] == ["ES-000001", "MX-000001"]
        assert office.json("bills")[0]["total"] == "41.31"
        assert "(Generated flat)" in office.text("bills", "--account", "HOME")
        assert office.json("usage", "M-PLANT")["kwh"] == "27751.2"
        assert office.json("usage", "LONG")["kwh"] == "412"
        report = office.json("audit", "replay")
        assert (report["bills"], report["mismatches"]) == (2, 0)
        office.json("rebuild")
    assert len({event["name"] for event in office.json("events")}) == 16
