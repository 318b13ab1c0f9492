"""The demo's network: field data from Popayán, loaded through the ordinary use cases."""

from decimal import Decimal
from importlib.resources import as_file, files

from contador.adapters.files.network import NetworkFile
from contador.adapters.files.readings import ReadingOptions, open_readings
from contador.adapters.files.text import Spelling
from contador.application.core.services import Services
from contador.application.grid.network import record_network
from contador.application.metering.readings import record_readings
from contador.domain.core.events import CommandMeta
from contador.domain.grid.network import TransformerSite

CREDIT = (
    "Field data from Escobar Nieves and Muñoz Bolaños (Universidad del Cauca, 2018), metered by "
    "Compañía Energética de Occidente"
)
TIMEZONE = "America/Bogota"
SITES = {
    "T29305": TransformerSite(timezone=TIMEZONE, service_drop_m=Decimal("68.181")),
    "T29306": TransformerSite(timezone=TIMEZONE, service_drop_m=Decimal("84.238")),
}
# The study gives no coordinates. These are generated, so that the map has something to show.
_PLACES = {
    "T29305": TransformerSite(latitude=Decimal("2.4448"), longitude=Decimal("-76.6147")),
    "T29306": TransformerSite(latitude=Decimal("2.4461"), longitude=Decimal("-76.6122")),
}
DATA = files("contador.ops.demo") / "data" / "popayan"


def build(services: Services) -> None:
    """Each step has a key, so building it again adds nothing."""

    def step(name: str) -> CommandMeta:
        return CommandMeta(actor="demo", key=f"demo-popayan-{name}", reason=CREDIT)

    with as_file(DATA / "network.csv") as path:
        record_network(services, step("network"), NetworkFile(path, Spelling()).links(), SITES)
    with (
        as_file(DATA / "readings.csv") as path,
        open_readings(path, ReadingOptions(timezone=TIMEZONE), Spelling()) as readings,
    ):
        record_readings(services, step("readings"), readings.deliveries)
    placed = CommandMeta(
        actor="demo", key="demo-popayan-places", reason="Generated: made-up places"
    )
    record_network(services, placed, [], _PLACES)
