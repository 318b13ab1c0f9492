"""A small district on a clock that the test sets, with two crews and their phones."""

from base64 import b64encode
from contextlib import contextmanager
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from io import BytesIO

from PIL import Image

from contador.adapters.database.users import User
from contador.application.contracts.recording import record_contracts
from contador.application.fieldwork.pull import changes_since
from contador.application.fieldwork.push import PushedResult, push_results
from contador.application.fieldwork.results import load_results
from contador.application.fieldwork.routes import Stop, plan_route
from contador.application.grid.network import record_network
from contador.application.metering.registers import record_registers, registers_of
from contador.domain.contracts.accounts import ContractRequest
from contador.domain.contracts.customers import PersonalDetails
from contador.domain.core.events import CommandMeta
from contador.domain.core.permissions import Role
from contador.domain.fieldwork.events import Report, Task
from contador.domain.grid.network import Link, LinkRole
from contador.domain.metering.registers.readings import StatedReading
from contador.ops.wiring import open_services
from tests.support.office import MADRID

# The clocks of Madrid go forward on this day.
DAY = date(2026, 3, 29)
DAWN = datetime(2026, 3, 29, 5, tzinfo=UTC)
CLERK, WHY = CommandMeta(actor="clerk"), CommandMeta(actor="clerk", reason="Checked")
METERS = ("M1", "M2", "M3", "M4")


def hour(n):
    return DAWN + timedelta(hours=n)


def report(name, order, at=1, kwh=None, **given):
    at = at if isinstance(at, str) else hour(at).isoformat()
    values = [] if kwh is None else [("kwh", str(kwh))]
    return Report(id=name, order=order, captured_at=at, values=values, **given)


def photo(form="JPEG", size=(8, 8), mode="RGB"):
    file = BytesIO()
    Image.new(mode, size).save(file, form)
    return b64encode(file.getvalue()).decode()


class District:
    """Each meter showed 700 on 27 January and 1,000 on 26 February: 10 kWh a day."""

    def __init__(self):
        self.now = DAWN

    def settle(self, services):
        self.services = services
        for name in ("north", "south"):
            services.users.add(User(name, Role.CREW, [], "no password"))
        home = ContractRequest(
            account="A1",
            meter="M1",
            tariff="es/2.0TD",
            timezone=MADRID,
            start=date(2026, 1, 1),
            terms={"contracted_kw": "4.6/4.6", "access_only": True},
            details=PersonalDetails(name="Generated home", address="1 Generated Street"),
        )
        record_contracts(services, CLERK, [home])
        place = {"role": LinkRole.CUSTOMER, "latitude": Decimal(40), "longitude": Decimal(-3)}
        links = [Link(meter=m, transformer="T2" if m == "M4" else "T1", **place) for m in METERS]
        record_network(services, CLERK, links)
        for meter in METERS:
            self.read(meter, datetime(2026, 1, 27, 22, tzinfo=UTC), 700)
            self.read(meter, datetime(2026, 2, 26, 22, tzinfo=UTC), 1000)

    def read(self, meter, at, kwh):
        taken = StatedReading(
            meter=meter, at=int(at.timestamp()), values={"kwh": Decimal(kwh)}, digits=5
        )
        record_registers(self.services, CLERK, [taken])

    def plan(self, *meters, task=Task.READ, crew="north", meta=WHY):
        """At dawn. It is evening afterwards."""
        self.now = DAWN
        done = plan_route(self.services, meta, crew, DAY, [Stop(meter, task) for meter in meters])
        self.now = hour(12)
        return done.result

    def answers(self, *reports, crew="north", phone_time=None):
        items = [
            given if isinstance(given, PushedResult) else PushedResult(given) for given in reports
        ]
        meta = CommandMeta(actor=f"user:{crew}")
        return push_results(self.services, meta, meta.actor, items, phone_time).result

    def push(self, *reports, **options):
        return [answer.status for answer in self.answers(*reports, **options)]

    def pull(self, cursor=None, crew="north"):
        return changes_since(self.services.as_of(), f"user:{crew}", cursor)

    def result(self, name):
        return load_results(self.services.log.view(), [name]).get(name)

    def readings(self, meter):
        """Those of the day, as hours after dawn and kWh."""
        return [
            ((reading.at - DAWN.timestamp()) / 3600, reading.values["kwh"])
            for reading in registers_of(self.services.log.view(), meter).readings
            if reading.at >= DAWN.timestamp()
        ]


@contextmanager
def opened(db):
    district = District()
    with open_services(str(db), create=True, clock=lambda: district.now) as services:
        district.settle(services)
        yield district
