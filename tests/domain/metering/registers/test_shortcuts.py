"""Counting a few readings must give what counting all of them does, however unruly they are."""

from datetime import UTC, datetime
from decimal import Decimal
from random import Random

import pytest

from contador.domain.core.events import Recorded
from contador.domain.metering.registers.advances import advances_of
from contador.domain.metering.registers.events import RegistersRead, RegistersWithdrawn, Scale
from contador.domain.metering.registers.readings import Registers
from contador.domain.metering.registers.stays import around
from contador.domain.metering.registers.unsettling import Anchors

DAY, NAMES = 86400, ("kwh", "kvarh")


def unruly_readings(random):
    """Generated: a three-digit dial with strays, zeros, rollovers, resets and estimates."""
    dials, at, idle = dict.fromkeys(NAMES, random.randrange(900)), 1000 * DAY, random.random() < 0.3
    for _ in range(random.randrange(4, 16)):
        at += random.choice([1, 15, 30, 30]) * DAY
        restart = random.random() < 0.04
        dials = {n: 0 if restart else (v + random.randrange(60)) % 1000 for n, v in dials.items()}
        shown = dials | ({"kvarh": 0} if idle else {})
        if random.random() < 0.2:
            shown |= {random.choice(NAMES): random.choice([0, 0, random.randrange(1000)])}
        if random.random() < 0.05:
            del shown["kvarh"]
        estimated = not restart and random.random() < 0.15
        yield RegistersRead(
            meter="M",
            at=at,
            restart=restart,
            values={name: Decimal(value) for name, value in shown.items()},
            scale=Scale(digits=3),
            estimated=estimated,
            made_from=[1] if estimated and random.random() < 0.5 else [],
        )


def logged(facts):
    now = datetime.now(UTC)
    return [Recorded(fact, n, n, now, "", "", None, b"") for n, fact in enumerate(facts, 1)]


def advances(registers, start, end):
    every = (advance for name in NAMES for advance in advances_of(registers, name))
    return [advance for advance in every if advance.start < end and start < advance.end]


@pytest.mark.parametrize("seed", range(4))
def test_the_readings_around_some_time_count_it_as_all_of_them_do(seed):
    random, shortened = Random(seed), 0
    for _ in range(400):
        facts = list(unruly_readings(random))
        registers = Registers.of("M", logged(facts))
        start = random.choice(facts).at + random.choice([0, 0, -DAY // 2, 3 * DAY])
        near = around(registers, start, start + 30 * DAY)
        shortened += len(near.standing) < len(facts)
        span = start, start + 30 * DAY
        assert advances(near, *span) == advances(registers, *span), facts
    assert shortened > 150


@pytest.mark.parametrize("seed", range(4))
def test_no_change_alters_an_advance_before_its_reach(seed):
    random, spared = Random(seed), 0
    for _ in range(400):
        facts = list(unruly_readings(random))
        late = facts.pop(random.choice([-1, -1, random.randrange(len(facts))]))
        withdrawn = random.choice(facts)
        withdrawal = RegistersWithdrawn(meter="M", at=withdrawn.at, restart=withdrawn.restart)
        change = random.choice([late, late, withdrawal])
        before, history = Registers.of("M", logged(facts)), logged([*facts, change])
        after = Registers.of("M", history)
        reach = Anchors(after, history, is_whole=True).reach_of(change.bears_from([]))
        spared += len(advances(before, 0, reach))
        assert advances(after, 0, reach) == advances(before, 0, reach), (facts, change)
    assert spared > 1000
