from datetime import date
from decimal import Decimal

import pytest

from contador.application.grid.network import transformer_of, unlink_meter
from contador.application.grid.roll_calls import RollCallAnswer, record_roll_calls
from contador.domain.core.errors import Forbidden, ReasonRequired
from contador.domain.core.events import CommandMeta

HEAD = "meter,transformer,role,from,until,service_drop_m\n"
MARCH, MAY = date(2026, 3, 1), date(2026, 5, 1)
CALLS = "concentrator,day,meter,kwh\n"


def links(services, transformer, as_of=None):
    stored = transformer_of(services.as_of(as_of), transformer).links
    return [(link.meter, link.effective, link.until) for link in stored if link.role == "customer"]


def test_importing_a_network_again_changes_nothing(office):
    rows = HEAD + "M1,T1,customer,2026-01-01,,30\nM1,T2,customer,2026-03-01,,\nX,T1,macro,,,\n"
    first = office.load("network", rows)
    again = office.load("network", rows)
    assert (first["linked"], first["transformers"]) == (3, 2)
    assert (again["unchanged"], again["position"]) == (3, first["position"])


def test_a_later_link_moves_the_meter_with_its_service_drop(office, services):
    office.load("network", HEAD + "M1,T1,customer,,,30\n")
    office.load("network", HEAD + "M1,T2,customer,2026-03-01,,\n")
    assert links(services, "T1") == [("M1", None, MARCH)]
    assert links(services, "T2") == [("M1", MARCH, None)]
    assert transformer_of(services.as_of(), "T2").links[0].service_drop_m == Decimal(30)


def test_a_correction_needs_a_reason_and_leaves_what_was_known_before(office, services):
    before = office.load("network", HEAD + "M1,T1,customer,,,\n")["position"]
    fix = HEAD + "M1,T2,customer,2026-03-01,2026-05-01,\n"
    assert "line 2: M1 is stored with the role customer on T1" in office.refuse("network", fix)
    office.load("network", fix, "--reason", "Traced the cable")
    assert links(services, "T1") == [("M1", None, MARCH), ("M1", MAY, None)]
    assert links(services, "T1", before) == [("M1", None, None)]


def test_the_same_link_with_an_until_ends_it(office, services):
    office.load("network", HEAD + "M1,T1,customer,2026-03-01,,\n")
    office.load("network", HEAD + "M1,T1,customer,2026-03-01,2026-05-01,\n")
    assert links(services, "T1") == [("M1", MARCH, MAY)]


def test_a_link_ends_with_no_reason_but_is_taken_back_only_with_one(office, services):
    office.load("network", HEAD + "M1,T1,customer,,,\n")
    unlink_meter(services, CommandMeta(actor="crew"), "M1", MAY, None)
    with pytest.raises(ReasonRequired):
        unlink_meter(services, CommandMeta(actor="crew"), "M1", None, MARCH)
    unlink_meter(services, CommandMeta(actor="crew", reason="Not built yet"), "M1", None, MARCH)
    assert links(services, "T1") == [("M1", MARCH, MAY)]


@pytest.mark.parametrize(
    ("rows", "complaint"),
    [
        ("M1,T1,boss,,,\n", '"boss" in column role is not macro, customer or concentrator'),
        ("M1,T1,customer,,,\nM1,T2,customer,,,\n", "line 3, column meter: M1 is given twice"),
        ("M1,T1,customer,2026-03-01,2026-03-01,\n", "must be after from"),
        ("M1,T1,customer,,,-4\n", "service_drop_m must be from 0 to 5000"),
    ],
)
def test_a_bad_row_is_named_and_nothing_is_imported(office, rows, complaint):
    assert complaint in office.refuse("network", HEAD + rows)


def test_a_spanish_spreadsheet_is_read(office, services):
    office.load(
        "network",
        "Medidor;Transformador;Tipo;Acometida (m);Latitud;Longitud\n"
        "M1;T1;Cliente;68,181;2,441;-76,606\n",
    )
    [link] = transformer_of(services.as_of(), "T1").links
    assert (link.service_drop_m, link.longitude) == (Decimal("68.181"), Decimal("-76.606"))


@pytest.fixture
def concentrator(office):
    rows = "C1,T1,concentrator,,,\nM1,T1,customer,,,\nM2,T2,customer,,,\nX2,T2,macro,,,\n"
    office.load("network", HEAD + rows, "--timezone", "America/Bogota")


def test_a_roll_call_moves_those_who_answer_and_records_their_day(office, services, concentrator):
    heard = "C1,2026-03-01,M2,4.5\nC1,2026-03-01,NEW,\nC1,2026-03-01,X2,\n"
    done = office.load("roll-calls", CALLS + heard)
    assert (done["linked"], done["silent"], done["readings"]) == (["M2", "NEW"], ["M1"], 1)
    assert links(services, "T1") == [("M1", None, None), ("M2", MARCH, None), ("NEW", MARCH, None)]
    used = office.json("usage", "M2")
    assert (used["kwh"], used["from"]) == ("4.5", "2026-03-01T05:00:00+00:00")


def test_a_repeated_roll_call_does_not_undo_a_crews_correction(office, services, concentrator):
    office.load("roll-calls", CALLS + "C1,2026-03-01,M2,\n")
    office.load("network", HEAD + "M2,T2,customer,,,\n", "--reason", "It was crosstalk")
    office.load("roll-calls", CALLS + "C1,2026-03-01,M2,\n")
    assert links(services, "T2") == [("M2", None, None)]


def test_an_unknown_concentrator_is_refused(office, concentrator):
    assert 'No concentrator "M1"' in office.refuse("roll-calls", CALLS + "M1,2026-03-01,M2,\n")


def test_a_device_may_replace_an_estimate_but_not_a_measured_value(office, services, concentrator):
    estimate = "meter,start,end,kwh,estimated\nM1,2026-03-01,2026-03-02,9,true\n"
    office.load("readings", estimate, "--timezone", "America/Bogota")

    def call(kwh):
        meta, answer = (
            CommandMeta(actor="device", reason="Read"),
            RollCallAnswer("C1", MARCH, "M1", kwh),
        )
        record_roll_calls(services, meta, [answer], may_correct=False)

    call(Decimal(4))
    with pytest.raises(Forbidden):
        call(Decimal(5))
    assert office.json("usage", "M1")["kwh"] == "4"
