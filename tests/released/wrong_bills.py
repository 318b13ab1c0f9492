"""Generated histories that the release at 2bbc0c5 billed, most of them wrongly.

To record wrong_bills.db.gz again, run this module with that release's `contador` package first on
the path. Each account's meter has the account's name.
"""

import gzip
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.support.histories import EC, ES, MX_HOME, SHOP, by_band, contracts, hours
from tests.support.metering import WHY, read
from tests.support.office import Office

STORED = Path(__file__).with_name("wrong_bills.db.gz")


def tell(office):
    def supply(name, terms, *rows, readings=None):
        contracts(office, terms, *rows, account=name, meter=name)
        return readings and read(office, readings, meter=name)

    def bill(name, issued):
        office.json("bill", "--account", name, "--issued", issued)

    supply("RIGHT", EC, readings={"2026-01-01": 0, "2026-02-04 10:00": 341, "2026-03-01": 590})
    bill("RIGHT", "2026-03-02")

    supply("CURVE", EC, readings={"2026-01-01": 1000, "2026-03-01": 1772})
    hours(office, EC, "2026-02-01", "2026-03-01", 1, meter="CURVE")
    bill("CURVE", "2026-03-02")

    supply("ESTIMATE", EC, readings={"2026-01-01": 1000, "2026-02-01": 1300})
    wrong = read(office, {"2026-03-01": 6100}, meter="ESTIMATE")["position"]
    office.json(
        "estimate", "--meter", "ESTIMATE", "--from", "2026-03-01", "--until", "2026-04-01", *WHY
    )
    office.json("retract", f"{wrong}-{wrong}", *WHY)
    bill("ESTIMATE", "2026-04-02")

    anchors = {"anchor_day": 1}, {"from": "2026-03-17", "anchor_day": 17}
    supply("PART", SHOP, *anchors, readings={"2026-02-01": 0, "2026-03-17": 440})
    bill("PART", "2026-03-18")

    terms = {"from": "2026-03-15"}, {"from": "2026-04-20", "contracted_kw": 3}
    supply("TERM", MX_HOME, *terms, readings={"2026-03-15": 0, "2026-05-15": 900})
    bill("TERM", "2026-05-16")

    shown = {"2026-01-01": (0, 5), "2026-02-03": (300, 15), "2026-03-03": (600, 5)}
    peaks = {
        day: by_band(n, n, n) | by_band(kw, 5, 5, channel="kw") for day, (n, kw) in shown.items()
    }
    supply("PEAK", ES | {"contracted_kw": "10/10", "cut_off_switch": "false"}, readings=peaks)
    bill("PEAK", "2026-03-04")

    # Its two sections are rounded apart, and so its total may be a cent or two from today's.
    retail = ES | by_band("0.1234", "0.1137", "0.0931", channel="energy")
    retail |= {"power_per_day.P1": "0.1013", "power_per_day.P2": "0.0517"}
    change = {"from": "2026-01-17", "power_per_day.P2": "0.049"}
    supply(
        "CENT",
        retail,
        {},
        change,
        readings={"2026-01-01": by_band(0, 0, 0), "2026-02-01": by_band(71, 83, 157)},
    )
    bill("CENT", "2026-02-02")


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        tell(office := Office(Path(folder)))
        office.json("backup", copy := Path(folder) / "copy.db")
        STORED.write_bytes(gzip.compress(copy.read_bytes(), mtime=0))
