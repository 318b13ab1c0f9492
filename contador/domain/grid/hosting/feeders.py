"""A transformer, the lines below it and their loads."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np
from msgspec import Struct

from contador.domain.core.errors import Invalid, NotFound, suggest
from contador.domain.grid.hosting.day import Phasors

CUSTOMER, LAMP = "customer", "lamp"
_NAMES_SHOWN = 8

# A bus and one of its phases.
Node = tuple[str, str]


class Load(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """It draws `peak_kw` × its profile, unless its meter knows better."""

    name: str
    element: str
    kind: str
    peak_kw: float
    kvar_per_kw: float
    profile: str
    meter: str | None = None


class Feeder(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """`script` is OpenDSS commands that name no file, and a profile has a value for each step.

    `names` gives the user's name for each line and bus that the script calls something else.
    """

    transformer: str
    script: list[str]
    names: dict[str, str] = {}
    loads: list[Load]
    profiles: dict[str, list[float]]

    @property
    def customers(self) -> list[int]:
        """Their places among the loads."""
        return [place for place, load in enumerate(self.loads) if load.kind == CUSTOMER]

    def check(self) -> None:
        if not self.customers:
            raise Invalid("The feeder has no customers, so nobody could have a vehicle.")

    def customer(self, name: str, *, field: str = "customer") -> int:
        places = {self.loads[place].name: place for place in self.customers}
        if name not in places:
            hint = suggest(name, places)
            raise NotFound(f'The feeder has no customer "{name}". {hint[:300]}', field=field)
        return places[name]

    def demand_kva(self) -> Phasors:
        """kW + j kvar by step and load, from the profiles alone."""
        kw = np.array([load.peak_kw * np.array(self.profiles[load.profile]) for load in self.loads])
        return np.asarray(kw.T * [complex(1, load.kvar_per_kw) for load in self.loads])


def check_connected(
    sources: Iterable[Node], links: Iterable[tuple[Node, Node]], nodes: Iterable[Node]
) -> None:
    """Refuse any of `nodes` that no chain of links joins to a source."""
    neighbours = defaultdict(list)
    for one, other in links:
        neighbours[one].append(other)
        neighbours[other].append(one)
    waiting = list(sources)
    reached = set(waiting)
    while waiting:
        found = set(neighbours[waiting.pop()]) - reached
        reached |= found
        waiting += found
    live = {bus for bus, _ in reached}
    cut_off = [
        f"{bus} phase {phase}" if bus in live else bus
        for bus, phase in nodes
        if (bus, phase) not in reached
    ]
    if cut_off:
        raise Invalid(f"There is an island: no line from the transformer reaches {some(cut_off)}.")


def some(names: Sequence[str]) -> str:
    """The first few of a list that may be long."""
    names = list(dict.fromkeys(names))
    rest = len(names) - _NAMES_SHOWN
    return ", ".join(names[:_NAMES_SHOWN]) + (f" and {rest:,} more" if rest > 0 else "")
