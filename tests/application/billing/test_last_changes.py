import gzip
from collections import defaultdict
from pathlib import Path

from contador.application.billing.last_changes import LastChangeIndex
from contador.domain.core.events import EVENT_TYPES, Bearing
from contador.domain.core.retractions import Retracted
from contador.ops.wiring import open_services
from tests.support.office import HOME, MADRID, curve

EVERY_EVENT = Path(__file__).parents[2] / "released/every_event.db.gz"


def test_the_events_of_one_kind_of_stream_have_one_bearing(tmp_path):
    database = tmp_path / "every_event.db"
    database.write_bytes(gzip.decompress(EVERY_EVENT.read_bytes()))
    bearings = defaultdict(set)
    with open_services(str(database)) as services:
        for page in services.log.view().pages(*set(EVENT_TYPES.values()) - {Retracted}):
            for recorded in page:
                bearings[recorded.event.stream.partition("/")[0]].add(recorded.event.bears_on)
    bearing = {kind: only for kind, [only] in bearings.items()}
    assert {kind for kind in bearing if bearing[kind] is not Bearing.NO_BILL} == {
        *("account", "tariff", "index", "settings"),
        *("meter", "readings", "registers", "reviews", "estimates"),
    }


def test_a_reading_bears_on_its_own_account_and_a_route_on_none(office, services):
    office.supply("A", HOME)
    office.supply("B", HOME)
    before = LastChangeIndex(services.log.view()).latest("B:1")
    late = office.load("readings", curve("M-A", "2025-11-01", "2025-11-02", MADRID, "1"))
    crew = office.json("token", "create", "--role", "crew")["id"]
    office.json("routes", "plan", "M-B", "--crew", f"token:{crew}", "--day", "2025-11-03")
    index = LastChangeIndex(services.log.view())
    assert (index.latest("A:1"), index.latest("B:1")) == (late["position"], before)
