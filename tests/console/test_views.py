"""One database with something for every view, seen by each role."""

import re
from datetime import timedelta

import pytest
from playwright.sync_api import expect

from benchmarks.feeders import feeder
from contador.adapters.opendss.engine import is_installed
from contador.application.access.tokens import create_token
from contador.domain.core.permissions import Role
from contador.ops.demo import hosting as demo_hosting
from contador.ops.demo import losses as demo_losses
from contador.ops.wiring import open_services
from tests.support.api import Api
from tests.support.browser import enrol
from tests.support.generated_feeders import install
from tests.support.metering import FLAT, contract, read, without
from tests.support.office import HOME, MADRID, OCTOBER, Office, curve
from tests.support.servers import serving

MARKUP = '<img src=x onerror="document.title=1"><b>Generated</b>'
PLACE = {"latitude": "2.44", "longitude": "-76.61"}
SETTLED = "() => !document.querySelector('[aria-busy], .chart:not(.js-plotly-plot)')"
# Each view, with words that show that it has its data.
VIEWS = {
    "accounts": "de atraso",
    "alarms": "Activa",
    "accounts/A?from=2025-10-15&to=2025-10-15": "Estimada o editada",
    "accounts/C": "Últimas lecturas de registros",
    "accounts/C/live": "Últimos valores",
    "accounts/A/live": "Demanda máxima",
    "accounts/A/bills": "ES-000001",
    "accounts/A/statement": "Saldo final",
    "accounts/A/advice": "kW óptimos",
    "bills/ES-000001": "sobre los conceptos anteriores",
    "bills/ES-000001/evidence": "contract.opened",
    "billing/upload": "Comprobar el archivo",
    "billing/reviews": "Lecturas dudosas",
    "billing/run": "ES-000002",
    "billing/corrections": "están al día",
    "billing/prices?tariff=co/residential": "unit_cost",
    "transformers": "Dentro de él",
    "transformers/T": "Vea los sospechosos",
    "transformers/T29305/levels?meter=A08": "Consumo mensual de A08",
    "transformers/T/suspects": "Registra de menos",
    "inspections": "Inspecciones",
    "audit/log": "alarm.raised",
    "audit/checks": "Verificar el registro",
} | ({"hosting": "T63991-1", "hosting/T63991-1": "Tensión mínima"} if is_installed() else {})


@pytest.fixture(scope="module")
def office(browser, tmp_path_factory):
    office = Office(tmp_path_factory.mktemp("views"))
    office.load("contracts", [{"account": "A", "meter": "M", "name": MARKUP, **HOME}])
    rows = curve("M", *OCTOBER[1::2], MADRID, "2.5")
    office.load("readings", without(rows, "2025-10-15T10", "2025-10-15T12"))
    office.json("estimate", *OCTOBER, "--reason", MARKUP)
    office.supply("B", HOME, name="Generated neighbour")
    office.json("bill", *OCTOBER, "--issued", "2025-11-03")
    contract(office, FLAT, meter="R", account="C")
    read(office, {"2025-10-01": 100, "2025-11-01": 250}, meter="R")
    with open_services(office.db) as services, Api(services) as api:
        demo_losses.build(services)
        demo_hosting.build(services)
        install(services, "T", feeder(7, 60, cheat=(0, 40, 0.6)))
        api.mutate("describeTransformer", "", {"transformer": "T", **PLACE})
        api.mutate("watchLosses", "", {"transformers": ["T"], "until": "2025-03-02"})
        for role in ("operator", "auditor", "crew"):
            enrol(services, role)
        enrol(services, "customer", ["A"])
    return office


@pytest.fixture(scope="module")
def url(office):
    with serving(office.db) as address:
        yield address


def show(page, address):
    page.evaluate("address => { location.hash = address }", f"#/{address}")


def sections(page):
    return page.get_by_role("banner").get_by_role("navigation").get_by_role("link")


def test_a_user_signs_in_changes_language_and_signs_out(visit, url):
    clerk = visit(url)
    page = clerk.sign_in("operator", password="not the password")
    expect(page.get_by_role("alert")).to_contain_text("That did not sign you in")
    clerk.sign_in("operator")
    expect(sections(page)).to_have_text(["Accounts", "Billing", "Losses", "Audit"])
    page.get_by_role("button", name="Español").click()
    page.get_by_role("button", name="Salir").click()
    expect(page.get_by_label("Contraseña")).to_be_visible()
    assert page.evaluate("localStorage.getItem('contador.token')") is None


def test_every_view_goes_back_in_time_in_spanish_and_fits_a_phone(visit, url, office):
    phone = visit(url, locale="es-ES", viewport={"width": 360, "height": 740})
    page, sent = phone.sign_in("operator"), []
    expect(page.get_by_text("Generated neighbour")).to_be_visible()
    page.get_by_role("button", name="A fecha de…").click()
    page.get_by_label("Fecha y hora").fill("2020-01-01T00:00")
    page.on("request", lambda each: each.url == url and sent.append(each.post_data_json))
    page.keyboard.press("Enter")
    expect(page.locator(".past")).to_contain_text("A fecha de 1 ene 2020, 00:00:00 UTC")
    expect(page.get_by_text("Aún no hay cuentas")).to_be_visible()

    with open_services(office.db) as services:
        position = services.log.position
    for address, words in VIEWS.items():
        show(page, f"{address}{'&' if '?' in address else '?'}asOf={position}")
        expect(page.locator("main:not([inert])")).to_contain_text(words)
        page.wait_for_function(SETTLED)
        assert page.get_by_role("alert").all_inner_texts() == [], address
        assert set(page.locator("td button:enabled").all_inner_texts()) <= {"PDF"}, address
        assert page.evaluate("document.documentElement.scrollWidth") == 360, address
    assert len(sent) > len(VIEWS)
    assert all("asOf: $asOf" in each["query"] and each["variables"]["asOf"] for each in sent)


def test_users_text_stays_text_and_the_policy_stops_what_is_not_ours(visit, url):
    clerk = visit(url)
    page = clerk.sign_in("auditor", "/#/accounts?q=onerror")
    page.get_by_role("link", name=MARKUP).click()
    expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)
    show(page, "audit/log?of=meter/M")
    expect(page.get_by_text(MARKUP).first).to_be_attached()
    page.evaluate(
        """async (text) => {
            const { chart, hover, plain } = await import("/console/parts/chart.js");
            const dot = { x: [1], y: [1], mode: "text", text: [plain(text)], ...hover([[text]]) };
            document.querySelector("main").prepend(chart("", [dot], {}));
        }""",
        MARKUP,
    )
    expect(page.locator(".chart .textpoint")).to_have_text(MARKUP)
    expect(page.locator("main img, main b")).to_have_count(0)
    assert clerk.faults == []

    with page.expect_console_message(lambda message: "Content Security Policy" in message.text):
        page.evaluate(
            "document.head.append(Object.assign(document.createElement('script'),"
            " { text: 'window.ran = true' }))"
        )
    assert page.evaluate("window.ran") is None
    clerk.faults.clear()


def test_a_customer_sees_their_own_account_and_nothing_else(visit, url):
    page = visit(url).sign_in("customer")
    expect(page.get_by_role("row")).to_have_count(2)
    expect(sections(page)).to_have_count(0)
    page.get_by_role("link", name=MARKUP).click()
    expect(page.locator("main .tabs a")).to_have_text(["Use", "Bills", "Statement", "Advice"])
    # The week in which the clocks went back has 169 hours.
    expect(page.locator(".key-figures dd").first).to_have_text("422.5 kWh")
    for address, words in (("bills/ES-000002", "Not found"), ("audit/log", "Not for your role")):
        show(page, address)
        expect(page.get_by_text(words)).to_be_visible()


def test_an_auditor_replays_and_verifies_and_is_offered_no_change(visit, url):
    page = visit(url).sign_in("auditor", "/#/audit/checks")
    page.get_by_role("button", name="Replay").click()
    expect(page.get_by_text("Every bill comes out exactly as it was issued.")).to_be_visible()
    with page.expect_download() as saved:
        page.get_by_role("button", name="Save a checkpoint").click()
    page.get_by_label("An earlier checkpoint").set_input_files(saved.value.path())
    page.get_by_role("button", name="Verify").click()
    expect(page.get_by_text("The log is sound")).to_be_visible()
    expect(page.get_by_text("Checked:")).to_contain_text("checkpoints")
    for address, words in (("transformers/T/suspects", "T-H00"), ("alarms", "Raised")):
        show(page, address)
        expect(page.get_by_role("row").nth(1)).to_contain_text(words)
        expect(page.locator("td button")).to_have_count(0)
    sections(page).get_by_text("Billing").click()
    expect(page.locator("main .tabs a").first).to_have_text("Doubtful readings")


def test_a_suspect_is_sent_for_inspection_by_keyboard(visit, url):
    page = visit(url).sign_in("operator", "/#/transformers/T/suspects")
    expect(page.get_by_role("row").nth(1)).to_contain_text("T-H00")
    expect(page.get_by_role("heading", level=1)).to_be_focused()
    for _ in range(30):
        page.keyboard.press("Tab")
        if page.evaluate("document.activeElement.textContent") == "Order an inspection":
            break
    page.keyboard.press("Enter")
    expect(page.get_by_label("Reason")).to_be_focused()
    page.keyboard.press("Enter")
    expect(page.get_by_text("An inspection of meter T-H00 was ordered.")).to_be_focused()
    expect(page.get_by_role("row").nth(1)).to_contain_text("Inspection ordered")
    show(page, "inspections")
    expect(page.get_by_role("row").nth(1)).to_contain_text("T: Registers too little")


def test_a_crew_member_is_sent_to_the_crews_page(visit, url):
    crew = visit(url)
    crew.context.route("**/crew/", lambda route: route.fulfill(body="The crews' page"))
    expect(crew.sign_in("crew")).to_have_url(re.compile("/crew/"))


def test_a_lost_connection_and_an_ended_session_each_say_what_to_do(visit, url, office):
    clerk = visit(url)
    page = clerk.open()
    with open_services(office.db) as services:
        token, token_id, _ = create_token(services, Role.AUDITOR, timedelta(1))
    page.get_by_text("I have a token").click()
    page.get_by_label("Token").fill(token)
    page.keyboard.press("Enter")
    expect(page.get_by_role("row")).to_have_count(4)
    clerk.context.set_offline(True)
    show(page, "accounts/B/bills")
    expect(page.get_by_role("alert")).to_contain_text("Check your connection")
    clerk.context.set_offline(False)
    page.get_by_role("button", name="Try again").click()
    expect(page.get_by_role("link", name="ES-000002")).to_be_visible()
    office.json("token", "revoke", token_id)
    page.get_by_role("link", name="ES-000002").click()
    expect(page.get_by_label("Password")).to_be_visible()


@pytest.mark.parametrize(
    ("locale", "written"),
    [
        ("es-ES", "−12.345.678.901.234.567,89"),
        ("es-MX", "−12,345,678,901,234,567.89"),
    ],
)
def test_amounts_are_written_for_the_region_and_never_pass_through_a_float(
    visit, url, locale, written
):
    page = visit(url, locale=locale).open()
    found = page.evaluate(
        """import("/console/core/format.js").then(({ number, difference }) => [
            number("-12345678901234567.89"), difference("0.3", "0.10"), difference("-0.05", "1"),
        ])"""
    )
    assert found == [written, "0.20", "-1.05"]
