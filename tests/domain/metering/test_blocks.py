import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from contador.domain.metering.blocks import Block, Column, pack, pack_each, unpack, unpack_all
from contador.domain.metering.curves import MISSING, Curve

VALUES = st.integers(-(10**15), 10**15) | st.integers(0, 300).map(lambda wh: wh * 1000)
ROWS = st.tuples(
    st.sampled_from([0, 0, 0, 900]),
    st.sampled_from([900, 900, 3600]),
    VALUES,
    VALUES | st.just(MISSING),
)


@given(st.lists(ROWS, min_size=1, max_size=200))
def test_a_block_gives_back_exactly_what_went_in(rows):
    gaps, seconds, kwh, kvarh = np.array(rows, np.int64).T
    end = 1_700_000_000 + np.cumsum(gaps + seconds)
    back = unpack(pack(Curve(end - seconds, end, {"kwh": kwh, "kvarh": kvarh})))
    assert (back.start.tolist(), back.end.tolist()) == ((end - seconds).tolist(), end.tolist())
    assert back.channel("kwh").tolist() == kwh.tolist()
    assert back.channel("kvarh").tolist() == kvarh.tolist()


def test_a_block_written_from_the_specification_is_read():
    column = Column(base=500, unit=1000, planes=[b"\x00\x2c\x00", b"\x00\x01\x00"], missing=b"\x20")
    curve = unpack(Block([(0, 900, 2), (3600, 60, 1)], {"kvarh": column}))
    assert (curve.start.tolist(), curve.end.tolist()) == ([0, 900, 3600], [900, 1800, 3660])
    assert curve.channels["kvarh"].tolist() == [500, 300_500, MISSING]


def generated(random, count):
    """A channel as meters give them: in some unit, perhaps flat at first, perhaps not all read."""
    values = random.integers(0, random.choice([1, 200, 3000, 10**6]), count)
    values[: random.choice([0, 40])] = 7
    values = values * random.choice([1, 1000, 25_000]) + random.choice([0, 0, 13, -(10**6)])
    return np.where(random.random(count) < random.choice([0, 0, 0.3, 1]), MISSING, values)


@pytest.mark.parametrize("count", [1, 24, 96, 700])
def test_curves_packed_together_are_as_if_packed_alone(count):
    random, start = np.random.default_rng(count), np.arange(count) * 900
    end = start + 900
    curves = [Curve(start, end, {"kvarh": generated(random, count)}) for _ in range(120)]
    for curve, block in zip(curves, pack_each(curves), strict=True):
        values = curve.channels["kvarh"].tolist()
        read = [value for value in values if value != MISSING]
        assert block == pack(curve)
        assert unpack(block).channel("kvarh").tolist() == values
        assert block.total("kvarh") == (sum(read) if read else None)


@pytest.mark.parametrize("seed", range(30))
def test_blocks_unpacked_together_are_the_curve_that_they_were_cut_from(seed):
    random = np.random.default_rng(seed)
    start = np.cumsum(random.choice([900, 1800], 300, p=[0.99, 0.01]))
    pieces = np.split(np.arange(300), np.sort(random.choice(range(1, 300), 6, replace=False)))
    channels = {
        name: np.concatenate([generated(random, len(rows)) for rows in pieces])
        for name in ("kvarh", "export_kwh")
    }
    if seed % 3 == 1:
        random.shuffle(pieces)
    elif seed % 3 == 2:  # One fills a gap in another.
        pieces[:3] = [np.concatenate([pieces[0], pieces[2]]), pieces[1]]
    whole = Curve(start, start + 900, channels)
    back = unpack_all([pack(whole[rows]) for rows in pieces])
    assert (back.start.tolist(), back.end.tolist()) == (start.tolist(), whole.end.tolist())
    for name, values in channels.items():
        assert back.channel(name).tolist() == values.tolist()
