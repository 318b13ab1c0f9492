import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from contador.domain.metering.curves import Curve
from contador.domain.metering.spreading import spread

# A gap, and then an interval's seconds and energy.
INTERVALS = st.tuples(st.integers(0, 5000), st.integers(1, 10**7), st.integers(-(10**15), 10**15))


@given(st.lists(INTERVALS, min_size=1, max_size=20), st.sets(st.integers(0, 10**8), max_size=30))
def test_spreading_neither_loses_nor_makes_energy_or_time(intervals, cuts):
    gaps, seconds, values = np.array(intervals).T
    end = (gaps + seconds).cumsum()
    shares = spread(Curve(end - seconds, end, {}), values, np.array(sorted({0, 10**9, *cuts})))
    assert (shares.energy.sum(), shares.seconds.sum()) == (values.sum(), seconds.sum())
