import json
import subprocess
import sys

import click
import httpx2
import pytest

from contador.ops.cli import cli
from tests.support.bills import CASES
from tests.support.ledgers import FLAT, correct
from tests.support.office import HOME, OCTOBER
from tests.support.tampering import sql


def commands(group=cli, path=()):
    context = click.Context(group)
    for name in group.list_commands(context):
        command = group.get_command(context, name)
        yield " ".join((*path, name))
        if isinstance(command, click.Group):
            yield from commands(command, (*path, name))


@pytest.mark.parametrize("command", list(commands()))
def test_each_command_has_help_with_an_example(office, command):
    example = office.text(*command.split(), "--help").partition("Example")[2]
    assert f"contador {command}" in example


def test_a_printed_bill_shows_how_each_line_came_about(office):
    words = " ".join(office.text("quote", CASES / "mx-gdmth-steel-plant.json").split())
    assert "Generation punta 22,637.82 kWh × 0.9577 21,680.24" in words
    assert "298 kW × 206.83 (the lower of 582 kW, the punta demand, and 298 kW" in words
    assert "Total 215,595.45" in words


def test_users_text_is_never_markup_or_a_control_code(office):
    office.supply("[red]A", HOME, name="\x1b[2JGenerated")
    office.json("bill", *OCTOBER)
    assert "[red]A" in office.text("bills")
    assert "\x1b" not in office.text("bills", "ES-000001")


def test_the_demo_can_be_run_again_but_never_on_real_data(office):
    first = office.json("demo")
    assert first["replay"] == {"bills": len(first["bills"]) - 1, "mismatches": 0}
    assert {each["currency"] for each in first["bills"]} == {"MXN", "EUR", "USD", "COP"}
    assert any(each["total"].startswith("-") for each in first["bills"])
    assert "DEMO-CO" in office.text("ageing")
    assert "DEMO-MX-METER" in office.text("alarms", "list")
    position, again = office.position, office.json("demo")
    assert (again["bills"], office.position) == (first["bills"], position)
    assert again["sign_in"]["password"] != first["sign_in"]["password"]
    office.db = str(office.folder / "real.db")
    office.supply("A", HOME)
    assert "holds other data" in office.refused("demo")


def test_a_real_server_answers_on_loopback(office, monkeypatch):
    office.supply("A", HOME)
    token = office.json("token", "create", "--role", "auditor")["token"]
    monkeypatch.setenv("CONTADOR_DB", office.db)
    command = [sys.executable, "-m", "contador", "serve", "--port", "0", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            url = json.loads("".join(server.stdout.readline() for _ in range(3)))["url"]
            query = {"query": '{ account(id: "A") { currency } }'}
            with httpx2.Client(trust_env=False, timeout=60) as client:
                assert client.post(url, json=query).status_code == 401
                answer = client.post(url, json=query, headers={"Authorization": f"Bearer {token}"})
        finally:
            server.terminate()
    assert url.startswith("http://127.0.0.1:")
    assert answer.json() == {"data": {"account": {"currency": "EUR"}}}


@pytest.mark.parametrize(
    ("command", "status", "code"),
    [("usage M", 1, "NOT_FOUND"), ("bill --from soon", 2, "INVALID"), ("nothing", 2, "INVALID")],
)
def test_a_refusal_is_one_json_document_too(office, command, status, code):
    outcome = office.run(*command.split(), "--json")
    error = json.loads(outcome.out)["error"]
    assert (outcome.status, error["code"]) == (status, code)
    assert error["message"] in outcome.err
    assert office.run(*command.split()).out == ""


def test_a_list_that_fails_half_way_is_not_printed(office):
    office.load("network", [{"meter": n, "transformer": "T", "role": "macro"} for n in range(300)])
    sql(office, "UPDATE stored_events SET state = x'' WHERE rowid = 550")
    outcome = office.run("events", "--limit", 1000, "--json")
    assert "position 550" in json.loads(outcome.out)["error"]["message"]


@pytest.mark.parametrize("command", ["audit replay", "rebuild"])
def test_a_log_that_has_lost_a_contracts_opening_is_called_damaged(office, command):
    office.supply("A", HOME, until="2025-11-01")
    office.load("contracts", [{"account": "A", "meter": "M-A", **HOME, "until": "2026-01-01"}])
    office.json("bill", *OCTOBER)
    sql(office, "DELETE FROM stored_events WHERE topic = 'contract.opened/1'")
    assert "contador audit verify" in office.refused(*command.split())


def test_looking_for_corrections_ends_in_a_log_that_bills_a_day_twice(office):
    office.supply("A", FLAT, kwh="1")
    office.json("bill", *OCTOBER)
    correct(office, "M-A", "2025-10-05", "2025-10-06", 0)
    office.json("rebill")
    sql(office, "DELETE FROM stored_events WHERE topic = 'period.released/1'")
    assert office.json("rebill", "--dry-run")["corrected"] == 0
    assert "was removed" in office.refused("audit", "verify")
