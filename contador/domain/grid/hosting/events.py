"""Feeders and their studies in the log."""

from contador.domain.core.events import Bearing, Event, event
from contador.domain.grid.hosting.feeders import Feeder
from contador.domain.grid.hosting.findings import Findings
from contador.domain.grid.hosting.settings import StudySettings

FEEDERS = "feeder/"


@event("feeder.stored")
class FeederStored(Event, frozen=True):
    """The whole model. It replaces any earlier one."""

    bears_on = Bearing.NO_BILL

    feeder: str
    model: Feeder

    @property
    def stream(self) -> str:
        return feeder_stream(self.feeder)


@event("hosting.studied")
class HostingStudied(Event, frozen=True):
    """Its links, readings, bills and tariff are those of the log at `seen_position`."""

    bears_on = Bearing.NO_BILL

    study: str
    feeder: str
    feeder_version: int
    seen_position: int
    settings: StudySettings
    findings: Findings

    @property
    def stream(self) -> str:
        return hosting_stream(self.feeder)


def feeder_stream(feeder: str) -> str:
    return f"{FEEDERS}{feeder}"


def hosting_stream(feeder: str) -> str:
    return f"hosting/{feeder}"
