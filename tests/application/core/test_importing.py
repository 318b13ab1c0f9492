"""The command line and GraphQL import alike. Each door has a database of its own."""

import json
from pathlib import Path

import pytest

from tests.support.api import upload
from tests.support.office import HOME, Office, curve

DAY = ("M", "2025-01-31", "2025-02-01", "UTC")
CONTRACT = {"account": "A", "meter": "M", **HOME}
LINK = {"meter": "M", "transformer": "T", "role": "macro", "timezone": "UTC"}
PAYMENT = {"account": "A", "date": "2025-02-01", "amount": "9.50", "reference": "R"}
NEW_PRICE = {"tariff": "mx/GDMTH", "from": "2040-01-01", "until": "2040-02-01", "capacity": 400}
CHANGED_PRICE = NEW_PRICE | {"region": "Jalisco", "from": "2026-03-01", "until": "2026-04-01"}
# Each kind's rows, the figure that counts them, and what it should be.
FILES = {
    "readings": (curve(*DAY, "1.5"), "recorded", 24),
    "contracts": ([CONTRACT | {"account": "B", "meter": "N"}], "opened", 1),
    "prices": ([NEW_PRICE], "added", 1),
    "payments": ([PAYMENT], "posted", 1),
    "network": ([LINK], "linked", 1),
}
TARIFF = """
code = "coop/flat"
name = "One price"
currency = "USD"
charges = [{ kind = "energy.v1", code = "energy", label = "Energy", price = "energy" }]
prices = [{ from = 2026-01-01, status = "official", prices = { energy = "0.12" } }]
"""
RATE = json.dumps({"label": "x", "fixedchargefirstmeter": 1, "dgrules": "Net Metering"})
PUBLISHED = """tariff is_new: isNew changed_parts: changedParts not_applied: notApplied
    prices { tariff region name from until old new }"""


class Doors:
    """Each method asks both doors, checks that they agree, and gives their answer."""

    def __init__(self, office, api):
        self.office, self.api = office, api

    def load(self, kind, rows, **options):
        printed = self.run("import", kind, self.office.file(rows), **options)
        job = self.api.job(f"import{kind.title()}", upload(rows, **as_input(options)))
        if job["errors"]:
            [error] = job["errors"]
            assert printed["error"]["code"] == error["code"]
            assert printed["error"]["message"] == in_flags(error["message"])
            return error
        assert printed == json.loads(json.dumps(job["result"]).replace(':00Z"', ':00+00:00"'))
        assert printed["position"] == job["position"] == self.office.position
        return printed

    def publish(self, command, mutation, field, text, **options):
        printed = self.run(*command, self.office.file(text, "file.txt"), **options)
        payload = self.api.mutate(mutation, PUBLISHED, {field: text, **as_input(options)})
        if errors := payload.pop("errors"):
            [error] = errors
            assert printed["error"]["code"] == error["code"]
            assert printed["error"]["message"] == f"file.txt: {in_flags(error['message'])}"
            return error
        for price in printed["prices"]:
            del price["row"]
        assert printed == payload | {"preview": "preview" in options, "notices": []}
        return printed

    def run(self, *arguments, **options):
        flags = [f"--{name}" if on is True else f"--{name}={on}" for name, on in options.items()]
        return json.loads(self.office.run(*arguments, *flags, "--json").out)


def as_input(options):
    return {"idempotencyKey" if name == "key" else name: value for name, value in options.items()}


def in_flags(text):
    return text.replace("in `reason`", "with --reason TEXT")


@pytest.fixture
def doors(api, tmp_path):
    (folder := tmp_path / "terminal").mkdir()
    return Doors(Office(folder), api)


@pytest.mark.parametrize("kind", FILES)
def test_each_kind_is_previewed_imported_and_repeated_alike(doors, kind):
    before = doors.load("contracts", [CONTRACT])["position"]
    rows, counted, expected = FILES[kind]
    preview = doors.load(kind, rows, preview=True, key="K")
    assert (preview[counted], preview["preview"], preview["position"]) == (expected, True, before)
    done = doors.load(kind, rows, key="K")
    assert (done[counted], done["preview"]) == (expected, False)
    assert done["position"] > before
    assert preview | done == preview | {"position": done["position"], "preview": False}
    assert doors.load(kind, rows, key="K") == done
    assert doors.load(kind, rows, preview=True, key="K")[counted] == 0


def test_a_changed_price_is_previewed_with_no_reason_and_imported_only_with_one(doors):
    preview = doors.load("prices", [CHANGED_PRICE], preview=True)
    [change] = preview["changes"]
    assert (change["old"], change["new"]) == ("392.66", "400")
    assert (preview["needs_reason"], preview["changed"], preview["position"]) == (True, 1, 0)
    refusal = doors.load("prices", [CHANGED_PRICE])
    assert refusal["path"] == ["content", "file.csv", "2", "capacity"]
    assert refusal["message"] == (
        'file.csv, line 2, column capacity: The price "capacity" for mx/GDMTH in Jalisco on '
        "2026-03-01 is stored as 392.66, not 400 (1 in all differ). To change it, give a reason "
        "in `reason`. Nothing was imported."
    )
    assert doors.load("prices", [CHANGED_PRICE], reason="Erratum")["changed"] == 1


@pytest.mark.parametrize(
    ("kind", "stored", "changed"),
    [
        ("readings", curve(*DAY, "1"), curve(*DAY, "2")),
        ("contracts", [CONTRACT], [CONTRACT | {"contracted_kw": "3/3"}]),
        ("network", [LINK], [LINK | {"transformer": "U"}]),
    ],
)
def test_any_other_correction_needs_its_reason_in_a_preview_too(doors, kind, stored, changed):
    position = doors.load(kind, stored)["position"]
    assert doors.load(kind, changed, preview=True)["code"] == "REASON_REQUIRED"
    assert doors.load(kind, changed, preview=True, reason="Typo")["position"] == position


@pytest.mark.parametrize("preview", [{}, {"preview": True}])
def test_notices_are_given_alike(doors, preview):
    done = doors.load("prices", [NEW_PRICE | {"note": "Gazette"}], **preview)
    assert done["notices"] == ["Column not read: note."]


def test_a_bad_key_is_refused_in_a_preview_too(doors):
    file = doors.office.file([CONTRACT])
    printed = doors.run("import", "contracts", file, preview=True, key=" ")
    given = upload([CONTRACT], preview=True, idempotencyKey=" ")
    [error] = doors.api.mutate("importContracts", "", given)["errors"]
    assert (error["message"], error["path"]) == (printed["error"]["message"], ["idempotencyKey"])


def test_a_tariff_is_previewed_published_and_redefined_alike(doors):
    def publish(text, **options):
        return doors.publish(("tariffs", "publish"), "publishTariff", "definition", text, **options)

    assert publish("\ufeff" + TARIFF, preview=True, key="K")["position"] == 0
    assert publish(TARIFF, key="K")["is_new"]
    changed = TARIFF.replace("One price", "Flat").replace("0.12", "0.15")
    preview = publish(changed, preview=True)
    assert (preview["changed_parts"], preview["prices"][0]["old"]) == (["name"], "0.12")
    assert publish(changed)["code"] == "REASON_REQUIRED"
    assert publish(changed, reason="New rates")["position"] > preview["position"]


@pytest.mark.parametrize("text", [RATE, json.dumps(RATE)], ids=["plain", "encoded twice"])
def test_a_urdb_rate_is_previewed_and_published_alike(doors, text):
    for options in ({"preview": True}, {}):
        done = doors.publish(("import", "urdb"), "importUrdb", "document", text, **options)
        assert (done["tariff"], done["not_applied"]) == ("urdb/x", ["dgrules"])


def test_holidays_and_indexes_are_revised_alike(doors):
    printed = doors.run("tariffs", "holidays", "mx", add="2027-06-07")
    payload = doors.api.mutate("reviseHolidays", "changed", {"tariff": "mx", "add": ["2027-06-07"]})
    assert payload == printed | {"errors": []}
    file = doors.office.file("start,price\n2026-01-01T00:00Z,0.1\n")
    printed = doors.run("import", "index", file, name="pool")
    given = {"index": "pool", "prices": [{"start": "2026-01-01T00:00Z", "price": "0.1"}]}
    payload = doors.api.mutate("reviseIndex", "changed", given)
    assert (payload["position"], payload["changed"]) == (printed["position"], printed["added"])
    given["prices"][0]["price"] = "0.2"
    [error] = doors.api.mutate("reviseIndex", "changed", given)["errors"]
    assert (error["code"], error["path"]) == ("REASON_REQUIRED", ["prices", "0", "price"])


@pytest.mark.usefixtures("sqlite_only")
@pytest.mark.parametrize("kind", ["readings", "contracts", "prices", "network", "urdb"])
def test_a_file_that_cannot_be_read_creates_no_database(office, kind):
    assert office.refuse(kind, "a,b\n1,2\n").endswith("Nothing was imported.\n")
    assert not Path(office.db).exists()


def test_an_import_is_reported_and_refused_in_spanish(office, monkeypatch):
    monkeypatch.setenv("CONTADOR_LANGUAGE", "es")
    assert office.text("import", "contracts", office.file([CONTRACT]), "--preview") == (
        "No se escribió nada. Sin --preview: 1 contrato abierto, 0 con cambios y 0 de baja.\n"
    )
    assert (
        "El precio «capacity» de mx/GDMTH en Jalisco para el 2026-03-01 está guardado como 392.66, "
        "no como 400 (precios distintos en total: 1). Para cambiarlo, indique un motivo con "
        "--reason TEXTO."
    ) in office.refuse("prices", [CHANGED_PRICE])


def test_the_console_is_told_of_its_own_field_in_its_own_language(api):
    api.headers.update({"Accept-Language": "es", "Contador-Client": "console"})
    api.job("importContracts", upload([CONTRACT]))
    earlier = upload([CONTRACT | {"from": "2024-01-01"}])
    [error] = api.job("importContracts", earlier)["errors"]
    assert error["message"].endswith(
        "El contrato A:1 empieza el 2025-01-01. Para que empiece antes, indique un motivo en el "
        "campo Motivo."
    )
