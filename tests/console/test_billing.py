"""An operator's work, from a file to a corrected bill."""

from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.support.browser import enrol
from tests.support.metering import without
from tests.support.office import HOME, MADRID, OCTOBER, curve
from tests.support.servers import serving

READINGS = curve("M", "2025-10-01", "2025-11-01", MADRID, "0.25")


@pytest.fixture
def page(visit, office, services):
    office.load("contracts", [{"account": "A", "meter": "M", "name": "Generated home", **HOME}])
    enrol(services, "operator")
    with serving(office.db) as url:
        yield visit(url).sign_in("operator", "/#/billing/upload")


def press(page, name):
    """In the dialog, if one is open."""
    within = page.get_by_role("dialog") if page.get_by_role("dialog").count() else page
    within.get_by_role("button", name=name, exact=True).click()


def follow(page, name):
    page.get_by_role("link", name=name, exact=True).click()


def figure(page, name):
    return page.locator(f".key-figures dt:text-is('{name}') + dd")


def check(page, file):
    page.locator("[name=file]").set_input_files(file)
    press(page, "Check the file")


def test_an_upload_becomes_a_bill_and_the_past_has_none(page, office, services):
    start = services.log.position
    check(page, office.file("meter,start,kwh\nM,2025-10-01T00:00,1\nM,2025-10-01T01:00,much\n"))
    expect(page.get_by_role("alert")).to_contain_text("Nothing was imported")
    expect(page.get_by_role("row").last).to_contain_text("much")
    expect(page.get_by_role("cell", name="3", exact=True)).to_be_visible()

    check(page, office.file(READINGS, "october.csv"))
    expect(figure(page, "New readings")).to_have_text("745")
    expect(figure(page, "kWh")).to_have_text("186.25")
    assert services.log.position == start
    press(page, "Import this file")
    follow(page, "Go on to billing")
    unbilled = services.log.position

    press(page, "Preview")
    expect(page.get_by_text("Bills ready: 1. Not ready: 0.")).to_be_visible()
    assert office.json("bills") == []
    press(page, "Run billing")
    press(page, "Issue the bills")
    expect(figure(page, "Bills issued")).to_have_text("1")
    page.reload()
    expect(figure(page, "Bills issued")).to_have_text("1")

    [bill] = office.json("bills")
    follow(page, "ES-000001")
    expect(page.locator("tfoot td")).to_have_text(f"{bill['total']} EUR")
    expect(page.locator("td.amount")).to_have_text([line["amount"] for line in bill["lines"]])
    with page.expect_download() as saved:
        page.get_by_role("button", name="Download the PDF").click()
    assert Path(saved.value.path()).read_bytes().startswith(b"%PDF")

    press(page, "As of…")
    page.get_by_label("Or a position in the log").fill(str(unbilled))
    page.keyboard.press("Enter")
    expect(page.locator(".past")).to_contain_text(f"As of position {unbilled}")
    expect(page.get_by_text("It may not have existed yet")).to_be_visible()
    follow(page, "Billing")
    expect(page.get_by_role("button", name="Check the file")).to_be_disabled()
    follow(page, "Bills")
    page.reload()
    expect(page.get_by_text("No bills yet")).to_be_visible()
    expect(page.get_by_role("button", name="Run billing")).to_be_disabled()
    press(page, "Back to now")
    expect(page.get_by_role("link", name="ES-000001")).to_be_visible()
    page.go_back()
    expect(page.get_by_text("No bills yet")).to_be_visible()


def test_a_gap_is_reviewed_and_its_bill_corrected_only_as_it_was_shown(page, office):
    office.load("readings", without(READINGS, "2025-10-15T10", "2025-10-15T12"))
    follow(page, "Doubtful readings")
    press(page, "Check readings")
    page.get_by_label("First day").fill("2025-10-01")
    page.get_by_label("Last day").fill("2025-10-31")
    press(page, "Check readings")
    expect(page.get_by_role("row").last).to_contain_text("15 Oct 2025, 10:00")
    press(page, "Edit")
    page.get_by_label("Reason").fill("From the display")
    page.get_by_label("The right kWh").fill("1,500")
    press(page, "Edit")
    expect(page.get_by_role("alert")).to_contain_text("with no thousands mark")
    page.get_by_label("The right kWh").fill("1.5")
    press(page, "Edit")
    expect(page.get_by_text("No readings to review")).to_be_visible()

    def revise(kwh):
        rows = curve("M", "2025-10-20", "2025-10-21", MADRID, kwh)
        office.load("readings", rows, "--reason", f"It was {kwh}")

    def approve():
        press(page, "Approve")
        page.get_by_label("Reason").fill("Late readings")
        press(page, "Approve")

    office.json("bill", *OCTOBER)
    revise("2")
    follow(page, "Corrections")
    expect(page.get_by_text("It was 2")).to_be_visible()
    revise("3")
    approve()
    expect(page.get_by_role("alert")).to_contain_text("have changed since they were shown")
    assert len(office.json("bills")) == 1
    page.reload()
    shown = figure(page, "As corrected").inner_text()
    approve()
    expect(page.get_by_text("Every bill is up to date")).to_be_visible()
    assert shown.split() == [office.json("bills")[-1]["total"], "EUR"]
