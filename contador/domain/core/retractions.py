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
    gone = {
        position
        for each in history
        if isinstance(each.event, Retracted)
        for position in (each.position, *each.event.positions)
    }
    return [each for each in history if each.position not in gone] if gone else history
