import io
from base64 import b64decode

from pypdf import PdfReader

from tests.support.office import HOME, OCTOBER

FILES = """query($number: ID!, $account: ID!) {
    billFile(number: $number, language: EN) { mediaType base64 }
    statementFile(account: $account) { mediaType }
    billsFile(account: $account, format: CSV) { base64 }
}"""


def test_a_customer_gets_their_own_files_and_nobody_elses(api, office):
    office.supply("A", HOME)
    office.supply("B", HOME)
    office.json("bill", *OCTOBER)
    issuer = api.mutate("setIssuer", "issuer { name }", {"name": "Example Energy"})["issuer"]
    assert api.data("{ issuer { name } }")["issuer"] == issuer == {"name": "Example Energy"}
    journal = api.data("{ journalFile(format: CSV) { base64 } }")["journalFile"]["base64"]
    assert b"ES-000002,B,receivable" in b64decode(journal)
    assert api.error("{ journalFile(format: PDF) { base64 } }")[0] == "INVALID"

    api.sign_in("customer", accounts=["A"])
    own = api.data(FILES, number="ES-000001", account="A")
    text = PdfReader(io.BytesIO(b64decode(own["billFile"]["base64"]))).pages[0].extract_text()
    assert ("Example Energy" in text, "Electricity bill" in text) == (True, True)
    assert own["statementFile"]["mediaType"] == "application/pdf"
    assert b"ES-000002" not in b64decode(own["billsFile"]["base64"])
    assert set(api.data(FILES, number="ES-000002", account="B").values()) == {None}
    for field in ("billsFile", "journalFile"):
        assert api.error(f"{{ {field}(format: CSV) {{ base64 }} }}")[0] == "FORBIDDEN"
