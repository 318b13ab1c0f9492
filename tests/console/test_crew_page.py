"""The crews' page on a phone. The route is the demo's: DEMO-FIELD-1 last showed 4050."""

import json
import re
import shutil
import socket
from base64 import b64decode
from contextlib import contextmanager
from decimal import Decimal
from io import BytesIO
from threading import Thread

import pytest
import uvicorn
from PIL import Image
from playwright.sync_api import expect

from contador.application.access.users import add_user, change_user
from contador.application.fieldwork.results import accept_result, reject_result
from contador.application.fieldwork.routes import Stop, cancel_order, plan_route
from contador.application.metering.registers import registers_of
from contador.domain.core.permissions import Role
from contador.domain.fieldwork.events import Task
from contador.graphql.server import console
from contador.graphql.server.app import create_app
from contador.graphql.server.settings import ServerSettings
from contador.ops.demo import fieldwork as demo_crews
from tests.support.browser import PASSWORD, enrol
from tests.support.crews import WHY

PHONE = {"viewport": {"width": 390, "height": 780}, "has_touch": True, "is_mobile": True}
RESULTS = """{ workResults { edges { node {
  id order crew state notes latitude obstacle outcome transformer newMeter newMultiplier
  values { register value } newValues { register value } photos { sha256 sizeBytes }
} } } }"""


@contextmanager
def serving_here(services):
    """In this process, so that a test can change the files that it serves."""
    enrol(services, "crew")
    demo_crews.build(services)
    server = uvicorn.Server(uvicorn.Config(create_app(services, ServerSettings()), log_config=None))
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        thread = Thread(target=server.run, args=[[listener]])
        thread.start()
        try:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join()


@pytest.fixture
def url(browser, services):
    with serving_here(services) as address:
        yield address


@pytest.fixture
def received(api):
    return lambda: [each["node"] for each in api.data(RESULTS)["workResults"]["edges"]]


def start(phone):
    page = phone.sign_in("crew", "/crew/")
    expect(page.get_by_role("link", name="DEMO-FIELD-1")).to_be_visible()
    page.evaluate("navigator.serviceWorker.ready.then(() => {})")
    return page


def go_to(page, number):
    stop(page, number).click()


def save(page, button="Save"):
    page.get_by_role("button", name=button, exact=True).click()
    expect(page.get_by_role("navigation")).to_be_visible()


def read(page, number, kwh):
    go_to(page, number)
    energy(page).fill(kwh)
    save(page)


def energy(page):
    return page.get_by_role("textbox", name="Energy (kWh)")


def stop(page, number):
    return page.get_by_role("link", name=f"DEMO-FIELD-{number}")


def readings(services, number):
    """After the two that the demo gave it."""
    found = registers_of(services.log.view(), f"DEMO-FIELD-{number}").readings
    return [each.values["kwh"] for each in found[2:]]


def test_a_reading_taken_offline_outlasts_a_reload_and_is_recorded_once(
    visit, url, services, api, received, tmp_path
):
    place = {"geolocation": {"latitude": 20.674, "longitude": -103.36}}
    phone = visit(url, permissions=["geolocation"], **place, **PHONE)
    page = start(phone)
    phone.context.set_offline(True)
    page.reload()
    go_to(page, 1)
    energy(page).fill("4201,5")
    expect(page.get_by_text("151.5 more than the last reading")).to_be_visible()
    page.get_by_label("Notes").fill("<b>Dog</b> & gate")
    Image.linear_gradient("L").resize((3200, 2400)).save(tmp_path / "meter.jpg")
    page.get_by_label("Take a photo").set_input_files(tmp_path / "meter.jpg")
    expect(page.get_by_alt_text("Photo 1")).to_be_visible()
    expect(page.get_by_text("Your position will be saved")).to_be_visible()
    save(page)
    page.reload()
    expect(page.get_by_role("status").last).to_have_text("1 result waiting")
    expect(stop(page, 1)).to_contain_text("Waiting to be sent")
    assert received() == []

    phone.context.set_offline(False)
    expect(stop(page, 1)).to_contain_text("Accepted")
    page.reload()
    expect(page.get_by_text("Synced:")).to_be_visible()
    page.get_by_role("link", name="Results").click()
    expect(page.get_by_role("article")).to_contain_text("<b>Dog</b> & gate")
    assert readings(services, 1) == [Decimal("4201.5")]
    [result] = received()
    assert (result["crew"], result["latitude"]) == ("user:crew", 20.674)
    query = f'{{ workPhoto(result: "{result["id"]}", sha256: "{result["photos"][0]["sha256"]}") }}'
    photo = api.data(query)["workPhoto"]
    assert Image.open(BytesIO(b64decode(photo))).size == (1600, 1200)


def test_the_phone_shows_what_the_server_answered_for_each_result(visit, url, services, received):
    phone = visit(url, **PHONE)
    page = start(phone)

    def lose_the_answer(route):
        if "pushWorkResults" not in route.request.post_data:
            return route.continue_()
        route.fetch()
        return route.abort()

    page.route("**/graphql", lose_the_answer)
    read(page, 1, "4100")
    expect(page.get_by_text("The server does not answer")).to_be_visible()
    phone.context.set_offline(True)
    page.unroute_all(behavior="wait")
    assert readings(services, 1) == [4100]

    go_to(page, 2)
    for typed, said in [("5.750,1", "only digits"), ("5749", "Lower"), ("9000", "Higher")]:
        energy(page).fill(typed)
        expect(page.get_by_text(said)).to_be_visible()
    page.get_by_role("button", name="Save").click()
    save(page, "Save it anyway")
    go_to(page, 6)
    page.get_by_label("I have disconnected").check()
    cancel_order(services, WHY, "DEMO-FIELD-6/W1")

    phone.context.set_offline(False)
    expect(page.get_by_role("alert")).to_contain_text("This order is closed")
    save(page)
    for number, answer in [(1, "Already recorded"), (2, "Held for review"), (6, "Conflict")]:
        expect(stop(page, number)).to_contain_text(answer)
    assert (readings(services, 1), readings(services, 2)) == ([4100], [])
    accept_result(services, WHY, next(e["id"] for e in received() if e["state"] == "HELD"))
    page.get_by_role("button", name="Sync").click()
    expect(stop(page, 2)).to_contain_text("Accepted by the office")

    page.on("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_label("Password")).to_be_visible()
    reject_result(services, WHY, next(e["id"] for e in received() if e["state"] == "CONFLICT"))
    phone.sign_in("crew", "/crew/").get_by_role("link", name="Results").click()
    expect(page.get_by_role("article").first).to_contain_text("Rejected by the office")


def test_every_kind_of_order_is_done_offline_and_a_slip_is_corrected(
    visit, url, services, received
):
    plan_route(
        services, WHY, "crew", services.clock().date(), [Stop("DEMO-FIELD-2", Task.RECONNECT)]
    )
    phone = visit(url, **PHONE)
    page = start(phone)
    phone.context.set_offline(True)
    read(page, 1, "4110")
    go_to(page, 1)
    page.get_by_role("button", name="Correct it").click()
    energy(page).fill("4101")
    page.get_by_text("Another register").click()
    page.get_by_role("combobox").select_option("kw")
    page.get_by_label("Band").fill("P1")
    page.keyboard.press("Enter")
    page.keyboard.type("3,2")
    save(page)
    stop(page, 2).first.click()
    page.get_by_label("Cannot do").check()
    page.get_by_label("No access").check()
    save(page)
    page.get_by_role("link", name="Reconnect").click()
    page.get_by_label("I have reconnected").check()
    save(page)
    go_to(page, 3)
    page.get_by_label("Faulty meter").check()
    save(page)
    go_to(page, 5)
    page.get_by_label("Another one").check()
    page.get_by_label("Number of the transformer").fill("DEMO-FIELD-T1")
    save(page)
    go_to(page, 4)
    energy(page).first.fill("9300")
    page.get_by_label("Number of the new meter").fill("NEW-4")
    energy(page).last.fill("0")
    # As when the camera makes the phone close the page.
    page.evaluate("import('/crew/store.js').then((store) => store.draftOf('', ''))")
    page.reload()
    save(page)
    expect(page.get_by_role("status").last).to_have_text("6 results waiting")

    phone.context.set_offline(False)
    expect(page.get_by_role("status").last).to_have_text("Nothing waiting")
    found = {each["order"].removeprefix("DEMO-FIELD-"): each for each in received()}
    assert [each["state"] for each in received()] == ["ACCEPTED"] * 6
    assert found["1/W1"]["values"] == [
        {"register": "kwh", "value": "4101"},
        {"register": "kw.P1", "value": "3.2"},
    ]
    assert (found["2/W1"]["obstacle"], found["2/W2"]["obstacle"]) == ("NO_ACCESS", None)
    assert found["3/W1"]["outcome"] == "FAULTY_METER"
    assert (found["4/W1"]["newMeter"], found["4/W1"]["newValues"][0]["value"]) == ("NEW-4", "0")
    assert found["5/W1"]["transformer"] == "DEMO-FIELD-T1"


def test_results_outlast_a_session_and_are_never_sent_as_another_users(
    visit, url, services, received
):
    add_user(services, "south", PASSWORD, Role.CREW, [])
    phone = visit(url, **PHONE)
    page = start(phone)
    phone.context.set_offline(True)
    read(page, 1, "4100")
    change_user(services, "crew", password=PASSWORD)
    phone.context.set_offline(False)
    page.get_by_role("link", name="Sign in again").click()

    # Until the server says who has signed in, the route on the phone may be somebody else's.
    page.route("**/graphql", lambda route: route.abort())
    phone.sign_in("south", "/crew/#/sign-in")
    expect(page.get_by_text("Your route is not on this phone yet")).to_be_visible()
    page.unroute_all(behavior="wait")
    page.get_by_role("button", name="Sync").click()
    expect(page.get_by_text("No route yet")).to_be_visible()
    expect(page.get_by_text("This phone has results of crew")).to_be_visible()
    assert received() == []
    page.on("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Sign out").click()
    expect(page.get_by_label("Password")).to_be_visible()
    phone.sign_in("crew", "/crew/")
    expect(stop(page, 1)).to_contain_text("Accepted")
    assert [(each["crew"], each["state"]) for each in received()] == [("user:crew", "ACCEPTED")]


def test_it_installs_works_in_spanish_by_keyboard_and_picks_up_an_upgrade(
    browser, visit, services, tmp_path, monkeypatch
):
    files = shutil.copytree(console.FILES, tmp_path / "console")
    monkeypatch.setattr(console, "FILES", files)
    with serving_here(services) as address:
        phone = visit(address, locale="es-ES")
        page = start(phone)
        tools = phone.context.new_cdp_session(page)
        errors = tools.send("Page.getInstallabilityErrors")["installabilityErrors"]
        assert {each["errorId"] for each in errors} <= {"in-incognito"}
        page.keyboard.press("Tab")
        page.keyboard.press("Enter")
        expect(page.get_by_role("heading", name="Leer el medidor")).to_be_visible()
        for _ in ("back", "map", "can do", "energy"):
            page.keyboard.press("Tab")
        page.keyboard.type("4100,25\n")
        expect(stop(page, 1)).to_contain_text("Aceptado")
        assert readings(services, 1) == [Decimal("4100.25")]

        words = files / "crew/words.js"
        words.write_text(words.read_text("utf-8").replace("Aceptado", "Admitido"), "utf-8")
        page.reload()
        expect(stop(page, 1)).to_contain_text("Admitido")
        assert len(page.evaluate("caches.keys()")) == 1

    # The server is gone, and the phone believes that it has a connection.
    page.reload()
    expect(page.get_by_text("El servidor no responde")).to_be_visible()
    expect(stop(page, 1)).to_contain_text("Admitido")


def test_a_register_near_its_end_may_roll_over(visit, url):
    page = visit(url).open("/crew/")
    cases = [("99990", None), ("120", None), ("121", "low"), ("100000", "long")]
    rolling = {"last": "99900", "high": "120", "digits": 5}
    judge = "([v, range]) => import('/crew/plausible.js').then((m) => m.doubt(v, range))"
    assert [(value, page.evaluate(judge, [value, rolling])) for value, _ in cases] == cases


def test_every_phrase_of_the_page_has_its_spanish():
    def found(pattern, *files):
        text = "".join(each.read_text("utf-8") for each in files)
        return {json.loads(each) for each in re.findall(pattern, text, re.MULTILINE)}

    folder, key = console.FILES / "crew", r'^  ("[^"]+"): '
    used = found(r'\bt\(\s*("[^"]+")', *folder.glob("*.js"))
    own = found(key, folder / "words.js")
    assert used - own <= found(key, console.FILES / "words/common.js")
    assert own <= used
