"""Taking back events that should never have been recorded, by a further event."""

from contador.domain.core.events import Bearing, Event, Recorded, event


@event("events.retracted")
class Retracted(Event, frozen=True):
    """From here on, the stream `of` is read as if it had no events at `positions`."""

    bears_on = Bearing.ALL_BILLS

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
