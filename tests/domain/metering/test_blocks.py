import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from contador.domain.metering.blocks import Block, Column, pack, unpack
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
