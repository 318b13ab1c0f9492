"""Taking back events that should never have been recorded, by a further event."""

from contador.domain.core.events import Bearing, Event, Recorded, event


@event("events.retracted")
class Retracted(Event, frozen=True):
    """From here on, the stream `of` is read as if it had no events at `positions`."""

    # It is found in the stream of the events that it takes back, and bears on what they did.
    bears_on = Bearing.NO_BILL

    of: str
    positions: list[int]

    @property
    def stream(self) -> str:
        return self.of


def in_force(history: list[Recorded[Event]]) -> list[Recorded[Event]]:
    """A stream without its retractions, and without what they took back."""
    if len(history) < 2:
        return history
    retracted = {
        position
        for recorded in history
        if isinstance(recorded.event, Retracted)
        for position in (recorded.position, *recorded.event.positions)
    }
    return (
        [recorded for recorded in history if recorded.position not in retracted]
        if retracted
        else history
    )
