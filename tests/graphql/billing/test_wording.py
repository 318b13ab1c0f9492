from tests.support.office import HOME, OCTOBER, PLANT, curve

WORDING = """query($number: ID!, $language: Language!, $decimal: DecimalMark) {
    billWording(number: $number, language: $language, decimal: $decimal) { lines { name working } }
}"""


def worded(api, number, language, decimal=None):
    found = api.data(WORDING, number=number, language=language, decimal=decimal)["billWording"]
    return {each["name"]: each["working"] for each in found["lines"]}


def test_a_bills_lines_are_worded_in_either_language(office, api):
    office.supply("A", HOME)
    office.json("bill", *OCTOBER)
    assert worded(api, "ES-000001", "ES")["IVA"] == "sobre los conceptos anteriores"
    assert worded(api, "ES-000001", "EN")["VAT"] == "on the lines above"
    assert "Peaje de energía, P1" in worded(api, "ES-000001", "ES")


def test_figures_in_spanish_take_the_markets_decimal_mark_or_the_readers(office, api):
    office.load("contracts", [{"account": "A", "meter": "M", **PLANT}])
    office.load("readings", curve("M", *OCTOBER[1::2], PLANT["timezone"], "100", kvarh="1"))
    office.json("bill", *OCTOBER)
    assert "× 0.57)" in worded(api, "MX-000001", "ES")["Capacidad"]
    assert "× 0,57)" in worded(api, "MX-000001", "ES", "COMMA")["Capacidad"]
