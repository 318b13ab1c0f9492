import csv
import io
import re
from decimal import Decimal
from zipfile import ZipFile

import openpyxl
from pypdf import PdfReader

from tests.support import ledgers
from tests.support.metering import FLAT, contract, read
from tests.support.office import HOME, MADRID, OCTOBER, PLANT, curve

NOVEMBER = ("--from", "2025-11-01", "--until", "2025-12-01")
HOLDER = {"name": "Titular Generado", "address": "Calle Generada 1\nMadrid"}


def exported(office, name, *arguments):
    office.json("export", *arguments, "--out", office.folder / name, "--force")
    return office.folder / name


def pages(office, *arguments):
    reader = PdfReader(exported(office, "out.pdf", *arguments))
    return [" ".join(page.extract_text().split()) for page in reader.pages]


def rows(office, *arguments):
    text = exported(office, "out.csv", *arguments).read_bytes().decode("utf-8-sig")
    return list(csv.DictReader(io.StringIO(text, newline="")))


def totals(office):
    return [Decimal(each["total"]) for each in office.json("bills")]


def spanish(amount):
    return f"{amount:,f}".translate(str.maketrans(",.", ".,"))


def two_months(office, supply=HOME, **terms):
    office.supply("A", supply, kwh="2", until="2025-12-01", **terms)
    office.json("bill", *OCTOBER, "--issued", "2025-11-03")
    office.json("bill", *NOVEMBER, "--issued", "2025-12-03")
    return totals(office)


def test_a_bill_shows_its_parties_lines_balance_and_past_use_in_either_language(office):
    october, november = two_months(office, **HOLDER)
    office.json("issuer", "--name", "Example Energy", "--how-to-pay", "IBAN ES00")
    [page] = pages(office, "bill", "ES-000002")
    for text in (
        "Example Energy",
        "Titular Generado Calle Generada 1 Madrid",
        "1 nov – 30 nov 2025 (30 días)",
        "Peaje de potencia, P1 30 de 365 días 4,6 kW",
        f"Total de este recibo {spanish(november)} Saldo anterior {spanish(october)}",
        f"Pague a más tardar el 23 dic 2025 {spanish(october + november)} EUR",
        "1.490 oct 2025 1.440 nov",  # October has 745 hours in Madrid.
        "IBAN ES00",
        "no es una factura con validez fiscal",
    ):
        assert text in page
    [page] = pages(office, "bill", "ES-000001", "--language", "en")
    assert f"Pay by 23 Nov 2025 {october} EUR" in page
    assert "not a tax-stamped invoice" in page
    assert "1,440" not in page


def test_a_bill_printed_again_later_is_the_same_file(office):
    office.supply("A", HOME, until="2025-12-01")
    office.json("bill", *OCTOBER)
    first = exported(office, "first.pdf", "bill", "ES-000001").read_bytes()
    office.json("bill", *NOVEMBER)
    assert exported(office, "again.pdf", "bill", "ES-000001").read_bytes() == first


def test_in_mexico_the_amount_payable_is_whole_pesos(office):
    total, _ = two_months(office, PLANT)
    whole, cents = divmod(total, 1)
    text = " ".join(pages(office, "bill", "MX-000001"))
    assert f"siguiente recibo -{cents} Total a pagar {whole:,}.00" in text


def test_a_long_bill_repeats_its_headings_and_loses_no_line(office):
    shop = {"tariff": "es/3.0TD", "contracted_kw": "20/20/20/20/20/25"}
    office.supply("A", HOME | shop, kwh="30", start="2025-12-01", until="2026-02-01")
    office.json("bill", "--from", "2025-12-01", "--until", "2026-02-01")
    found = pages(office, "bill", "ES-000001", "--language", "en")
    assert len(found) > 1
    assert "Item Quantity Price Factor Amount, EUR" in found[1]
    assert all(f"Page {n} of {len(found)}" in page for n, page in enumerate(found, 1))
    amounts = [f"{Decimal(each['amount']):,f}" for each in office.json("bills")[0]["lines"]]
    assert re.search(".*?".join(f" {re.escape(each)}" for each in amounts), " ".join(found))


def test_odd_names_are_printed_as_they_are_and_missing_letters_are_reported(office):
    name = "<b>Łukasz</b> &amp; Nguyễn <img src='x'/> Иван 李"
    office.supply("A", HOME, name=name, address="W\n" * 499)
    office.json(
        "issuer", *(x for o in ("name", "address", "contact") for x in (f"--{o}", "W" * 999))
    )
    office.json("bill", *OCTOBER)
    assert name.replace("李", "?") in " ".join(pages(office, "bill", "ES-000001"))
    outcome = office.run("export", "statement", "A", "--out", office.folder / "statement.pdf")
    assert (outcome.status, "李" in outcome.err) == (0, True)
    office.json("erase", "A", "--reason", "Asked")
    assert "Titular de la cuenta A" in " ".join(pages(office, "bill", "ES-000001"))


def test_the_issuer_keeps_what_is_not_given_and_drops_what_is_empty(office):
    office.json("issuer", "--name", "Example Energy", "--contact", "900 000 000")
    office.json("issuer", "--contact", "", "--tax-id", "A0")
    found = office.json("issuer", "--tax-id", "A0")
    assert (found["name"], found["contact"], found["tax_id"]) == ("Example Energy", None, "A0")
    assert office.position == 2


def test_exports_add_up_to_the_bills_and_keep_an_account_name_as_text(office):
    office.supply("=A", HOME)
    office.json("bill", *OCTOBER)
    [total] = totals(office)
    lines = rows(office, "bills")
    assert sum(Decimal(each["amount"]) for each in lines) == total
    assert {each["account"] for each in lines} == {"'=A"}
    journal = rows(office, "journal")
    assert [sum(Decimal(each[side]) for each in journal) for side in ("debit", "credit")] == [
        total
    ] * 2
    for kind in (["bills"], ["journal"], ["statement", "=A"]):
        headings, first, *_ = openpyxl.load_workbook(exported(office, "out.xlsx", *kind)).active
        cell = first[[each.value for each in headings].index("account")]
        assert (cell.value, cell.data_type) == ("=A", "s")


def test_a_zip_holds_the_bills_issued_between_two_days(office):
    two_months(office)
    with ZipFile(exported(office, "post.zip", "bills", "--from", "2025-12-01")) as archive:
        assert archive.namelist() == ["ES-000002.pdf"]


def test_an_export_that_is_refused_writes_nothing(office):
    two_months(office)
    out = office.folder / "out.pdf"
    assert "no bill" in office.refused("export", "bill", "ES-9", "--out", out)
    assert ".csv or .xlsx" in office.refused("export", "journal", "--out", out)
    assert "cannot be written" in office.refused("export", "statement", "A", "--out", out / "x.pdf")
    assert not [path for path in office.folder.iterdir() if path.suffix in (".pdf", ".part")]


def test_a_correction_cancels_one_bill_and_asks_only_for_what_is_still_owed(office):
    office.supply("A", HOME)
    office.json("bill", *OCTOBER, "--issued", "2025-11-03")
    office.json("post", "payment", "A", totals(office)[0], "--reference", "T1")
    office.load("readings", curve("M-A", "2025-10-14", "2025-10-15", MADRID, 4), "--reason", "Late")
    office.json("rebill", "--issued", "2025-11-10")
    first, _, second = totals(office)
    [old], [note], [new] = (
        pages(office, "bill", each, "--language", "en")
        for each in ("ES-000001", "ES-CN-000001", "ES-000002")
    )
    assert "cancelled by credit note ES-CN-000001. Do not pay it." in old
    assert "Amount payable" not in old
    assert f"It cancels bill ES-000001. {first} EUR" in note
    assert f"Pay by 30 Nov 2025 It replaces bill ES-000001. {second - first} EUR" in new
    assert "276 Oct 2025" in new  # 745 hours of 0.25 kWh, and 24 of them 3.75 more.


def test_a_reissue_asks_for_what_was_owed_by_its_first_due_date(office):
    office.supply("A", ledgers.FLAT, kwh="1")
    office.json("bill", *OCTOBER, "--issued", "2025-11-01")
    ledgers.correct(office, "M-A", "2025-10-05", "2025-10-06", 0)
    lowered_at = office.json("rebill", "--issued", "2025-12-10")["position"]
    ledgers.correct(office, "M-A", "2025-10-05", "2025-10-06", 2)
    office.json("rebill", "--issued", "2025-12-11")
    [lowered], [raised] = (
        pages(office, "bill", number, "--language", "en", "--as-of", position)
        for number, position in (("CO-000002", lowered_at), ("CO-000003", office.position))
    )
    assert "Pay by 21 Nov 2025" in lowered
    assert "72,000.00 COP of this bill is due on 21 Nov 2025." in raised
    assert "4,800.00 COP of this bill is due on 31 Dec 2025." in raised


def test_a_statement_lists_every_kind_of_entry_and_keeps_the_offices_reasons_out(office):
    total, _ = two_months(office)
    why = ("--date", "2025-11-20", "--reason", "OFFICE NOTE")
    for kind, amount in (
        ("deposit", 50),
        ("write-off", 1),
        ("adjustment", -2),
        ("payment", 1000),
        ("refund", 10),
        ("deposit-release", 20),
    ):
        office.json("post", kind, "A", amount, "--reference", kind.upper(), *why)
    office.json("reverse", "REFUND", *why)
    days = ("--from", "2025-11-10", "--until", "2025-12-01")
    [page] = pages(office, "statement", "A", *days)
    for text in (
        f"Saldo inicial {spanish(total)}",
        "Depósito (50,00) DEPOSIT",
        "Pago PAYMENT 1.000,00",
        "Recuperación de deuda A#5 1,00",
        "Anulación REFUND 10,00",
        f"Saldo final {spanish(total - 1022)}",
        f"Saldo a su favor No tiene nada que pagar. {spanish(1022 - total)} EUR",
        "Depósito en garantía 30,00 EUR",
    ):
        assert text in page
    listed = rows(office, "statement", "A", *days)
    assert sum(Decimal(each["amount"]) for each in listed) == total - 1022
    assert "OFFICE" not in page + str(listed)


def test_the_notes_of_a_bill_from_registers_are_in_spanish(office):
    contract(office, FLAT)
    read(office, {"2025-10-01": "18400.5"})
    at = ("--at", "2025-10-14 10:20")
    office.json("meter", "exchange", "M", "N", *at, "--last", 18452, "--first", 3)
    read(office, {"2025-11-01": 60}, meter="N")
    office.json("bill", *OCTOBER)
    text = " ".join(pages(office, "bill", "EC-000001"))
    assert "Lecturas del medidor M: kwh de 18400,5 a 18452." in text
    assert "El medidor N se instaló el 14 oct 2025 (10:20)." in text


def test_a_batch_shared_with_a_second_process_has_the_files_that_are_printed_singly(
    office, monkeypatch
):
    monkeypatch.setattr("contador.application.ledger.exports._BILLS_TO_A_PIECE", 2)
    contract(office, FLAT | {"from": "2024-01-01"})
    months = [f"{2024 + n // 12}-{n % 12 + 1:02d}-01" for n in range(18)]
    read(office, {day: 100 * n + n * n for n, day in enumerate(months)})
    office.json("bill", "--issued", months[-1])
    with ZipFile(exported(office, "post.zip", "bills")) as archive:
        files = {name.removesuffix(".pdf"): archive.read(name) for name in archive.namelist()}
    assert list(files) == [bill["number"] for bill in office.json("bills")]
    for number in list(files)[::4]:
        assert exported(office, "one.pdf", "bill", number).read_bytes() == files[number]
    # The month n used 101 + 2n kWh, and the chart has the last thirteen.
    [page] = pages(office, "bill", list(files)[-2], "--language", "en")
    assert re.findall(r"\b(1\d\d) [A-Z][a-z]{2}\b", page.partition("Past use")[2]) == [
        str(101 + 2 * n) for n in range(3, 16)
    ]
