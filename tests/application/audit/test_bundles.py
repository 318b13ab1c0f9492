import json
from base64 import b64decode, b64encode

import pytest

from contador.adapters.files.signing import read_signed, sign
from contador.application.audit.bundles import Bundle
from tests.support.ledgers import retract
from tests.support.metering import FLAT, WHY, contract, read, without
from tests.support.office import HOME, MADRID, OCTOBER, Office, curve
from tests.support.tampering import problems, rehash, sql


def export(office, account, *options, period=OCTOBER):
    path = office.folder / "bundle.json"
    office.json(
        "audit", "export", "--account", account, *period, "--out", path, "--force", *options
    )
    return path


def all_bytes(path):
    events = json.loads(path.read_text())["content"]["events"]
    return path.read_bytes() + b"".join(b64decode(event["body"]) for event in events)


def signed_again(office, document):
    """What a supplier who holds the key could make of an edited bundle."""
    content = read_signed("bundle", json.dumps(document).encode(), Bundle).content
    return office.file(sign(content, office.folder / "contador.signing.pem").text(), "forged.txt")


@pytest.fixture
def elsewhere(tmp_path_factory):
    return Office(tmp_path_factory.mktemp("elsewhere"))


def test_a_bundle_verifies_and_replays_with_no_database(billed, elsewhere):
    path = export(billed, "A")
    resaved = json.dumps(json.loads(path.read_text()), indent=1, sort_keys=True)
    copy = elsewhere.file(resaved.replace("\n", "\r\n").encode("utf-16"), "copy.json")
    report = elsewhere.json("audit", "verify", copy)
    assert (report["ok"], report["bills"], "replay" in report["checks"]) == (True, 1, True)
    assert list(elsewhere.folder.iterdir()) == [copy]
    assert not any(text in all_bytes(path) for text in (b"M-B", b"account/B", b"ES-000002"))


def test_the_tenants_before_and_after_are_cut_out_of_a_shared_month(office, elsewhere):
    stays = {"BEFORE": ("01", "10"), "OURS": ("10", "20"), "AFTER": ("20", "31")}
    office.load(
        "contracts",
        [
            HOME
            | {"account": name, "meter": "M", "from": f"2025-10-{start}", "until": f"2025-10-{end}"}
            | {"name": "Generated Holder"}
            for name, (start, end) in stays.items()
        ],
    )
    use = curve("M", "2025-10-01", "2025-11-01", MADRID, lambda at: 1 if 10 <= at.day < 20 else 3)
    office.load("readings", use)
    office.load("readings", curve("M", "2025-10-02", "2025-10-03", MADRID, 8), "--reason", "SECRET")
    office.load("readings", curve("M", "2025-10-12", "2025-10-13", MADRID, 2), "--reason", "Ours")
    office.json("bill", *OCTOBER)
    path = export(office, "OURS")
    events = elsewhere.json("audit", "verify", path)["events"]
    blocks = [
        (event["data"]["block"]["kwh"], event["cut"])
        for event in events
        if "block" in event["data"]
    ]
    assert blocks == [("240", True), ("48", False)]
    for text in (b"BEFORE", b"AFTER", b"SECRET", b"Generated", b"sealed_details"):
        assert text not in all_bytes(path)
    assert "signature alone" in elsewhere.text("audit", "verify", path)


def test_an_altered_event_in_a_bundle_is_named_even_if_it_is_signed_again(billed):
    document = json.loads(export(billed, "A").read_text())
    event = next(
        kept for kept in document["content"]["events"] if kept["topic"] == "contract.opened/1"
    )
    event["body"] = b64encode(b64decode(event["body"]).replace(b"4.6", b"9.2")).decode()
    reported = problems(billed, billed.file(document, "edited.json"))
    assert [problem["check"] for problem in reported] == ["chains", "signature"]
    [problem] = problems(billed, signed_again(billed, document))
    assert problem["position"] == event["position"]


@pytest.mark.parametrize("topic", ["readings.recorded", "tariff.", "contract.", "bill.issued"])
def test_a_bundle_that_lacks_an_input_does_not_replay(billed, topic):
    document = json.loads(export(billed, "A").read_text())
    events = document["content"]["events"]
    events[:] = [event for event in events if not event["topic"].startswith(topic)]
    assert "replay" in {
        problem["check"] for problem in problems(billed, signed_again(billed, document))
    }


def test_a_kept_checkpoint_exposes_a_bundle_from_a_rewritten_log(billed):
    kept = billed.folder / "kept.json"
    billed.json("audit", "checkpoint", "--out", kept)
    assert "--links" in billed.refused("audit", "verify", export(billed, "A"), "--checkpoint", kept)
    assert billed.json("audit", "verify", export(billed, "A", "--links"), "--checkpoint", kept)[
        "ok"
    ]
    document = json.loads(export(billed, "A", "--links").read_text())
    document["content"]["events"][-1]["microseconds"] += 1
    [problem] = problems(billed, signed_again(billed, document), "--checkpoint", kept)
    assert "links" in problem["message"]
    sql(billed, "UPDATE stored_events SET state = swap(state, 'cli:', 'api:')")
    rehash(billed)
    [problem] = problems(billed, export(billed, "A", "--links"), "--checkpoint", kept)
    assert "rewritten" in problem["message"]


def test_an_export_with_nothing_in_it_is_refused(billed):
    out = ("--out", billed.folder / "bundle.json")
    assert "no account" in billed.refused("audit", "export", "--account", "Z", *OCTOBER, *out)
    june = ("--from", "2025-06-01", "--until", "2025-07-01")
    assert "nothing to export" in billed.refused("audit", "export", "--account", "A", *june, *out)
    assert not out[1].exists()


def test_a_bills_evidence_says_who_recorded_what_and_why(office, monkeypatch):
    office.supply("A", HOME)
    monkeypatch.setenv("CONTADOR_ACTOR", "crew")
    day = curve("M-A", "2025-10-12", "2025-10-13", MADRID, 2)
    office.load("readings", day, "--reason", "Wrong multiplier")
    office.json("bill", *OCTOBER)
    office.load("readings", curve("M-A", "2025-10-12", "2025-10-13", MADRID, 3), "--reason", "Late")
    evidence = office.json("audit", "evidence", "ES-000001")
    assert [(event["actor"], event["reason"]) for event in evidence["readings"]] == [
        ("cli:clerk", None),
        ("cli:clerk", None),
        ("cli:crew", "Wrong multiplier"),
    ]
    assert [event["name"] for event in evidence["contract"]] == ["contract.opened"]
    assert "M-A: 48 kWh in 24 intervals" in office.text("audit", "evidence", "ES-000001")


def test_a_bundle_holds_corrections_and_payments_but_no_retracted_import(billed, elsewhere):
    wrong = curve("M-A", "2025-10-12", "2025-10-13", MADRID, 9)
    at = billed.load("readings", wrong, "--reason", "A NEIGHBOUR'S FILE")["position"]
    retract(billed, at, "Wrong meter")
    billed.load("readings", curve("M-A", "2025-10-14", "2025-10-15", MADRID, 2), "--reason", "Late")
    billed.json("rebill", "--issued", "2025-11-10")
    for account, reference, *more in (
        ("A", "IN-PERIOD", "--date", "2025-10-20"),
        ("A", "NAMES-BILL", "--date", "2025-12-01", "--bill", "ES-000003"),
        ("A", "UNRELATED", "--date", "2025-12-02"),
        ("B", "SOMEONE-ELSE", "--date", "2025-10-20"),
    ):
        billed.json("post", "payment", account, "5", "--reference", reference, *more)
    billed.json("reverse", "IN-PERIOD", "--date", "2025-12-05", "--reason", "Bounced")
    path = export(billed, "A")
    facts = [event["data"] for event in elsewhere.json("audit", "verify", path)["events"]]
    assert [fact["number"] for fact in facts if "evidence" in fact] == [
        "ES-000001",
        "ES-CN-000001",
        "ES-000003",
    ]
    references = [fact["reference"] for fact in facts if "reference" in fact]
    assert references == ["IN-PERIOD", "NAMES-BILL", "IN-PERIOD"]
    assert b"NEIGHBOUR" not in all_bytes(path)
    assert billed.json("audit", "verify")["ok"]


def test_registers_follow_an_exchange_and_stop_at_the_next_tenant(office, elsewhere):
    contract(office, FLAT, until="2025-11-01")
    read(office, {"2025-10-01": 18400})
    office.json("meter", "exchange", "M", "N", "--at", "2025-10-14", "--last", 18452, "--first", 3)
    contract(office, FLAT | {"from": "2025-11-01"}, meter="N", account="NEXT")
    read(office, {"2025-11-01": 60, "2025-12-01": 777}, meter="N")
    office.json("bill", *OCTOBER)
    path = export(office, "A")
    facts = [event["data"] for event in elsewhere.json("audit", "verify", path)["events"]]
    shown = {fact["values"]["kwh"] for fact in facts if "values" in fact}
    assert shown == {"18400", "18452", "3", "60"}
    assert b"NEXT" not in all_bytes(path)


def test_a_bill_on_estimates_replays_from_its_bundle(office, elsewhere):
    contract(office, HOME)
    hours = curve("M", "2025-10-01", "2025-11-01", MADRID, 1)
    office.load("readings", without(hours, "2025-10-20", "2025-10-21"))
    office.json("estimate", *OCTOBER, *WHY)
    office.json("bill", *OCTOBER)
    events = elsewhere.json("audit", "verify", export(office, "A"))["events"]
    assert "readings.estimated" in {event["name"] for event in events}


def test_after_a_backdated_move_only_the_cancelled_bill_goes_unreplayed(billed, elsewhere):
    contract(billed, HOME, meter="M-A", until="2025-10-11")
    out = ("--out", billed.folder / "early.json")
    assert "contador rebill" in billed.refused("audit", "export", "--account", "A", *OCTOBER, *out)
    billed.json("rebill")
    path = export(billed, "A")
    report = elsewhere.json("audit", "verify", path)
    assert report["unreplayed"] == ["ES-000001"]
    assert (
        sum(
            event["data"]["block"]["intervals"]
            for event in report["events"]
            if "block" in event["data"]
        )
        == 240
    )
    document = json.loads(path.read_text())
    document["content"]["unreplayed"].append("ES-000003")
    [problem] = problems(billed, signed_again(billed, document))
    assert "still stands" in problem["message"]
