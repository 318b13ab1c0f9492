import numpy as np
import pytest

from contador.domain.grid.losses.classes import classify

USE = {"L": 10, "-": 100, "H": 190, "?": np.nan}


def classed(levels):
    """One customer among twenty who use 80 or 120."""
    others = np.tile([[80], [120]], (10, len(levels)))
    use = np.vstack([[USE[level] for level in levels], others])
    return classify([str(n) for n in range(21)], list("abcdefghij"[: len(levels)]), use)


@pytest.mark.parametrize(
    ("levels", "usual", "final"),
    [
        ("HH--", "NORMAL_HIGH", "NORMAL_HIGH"),
        ("LL--", "NORMAL_LOW", "NORMAL_LOW"),
        ("LLHH", "ATYPICAL", "ATYPICAL"),
        ("L-H", "ATYPICAL", "ATYPICAL"),
        ("--H-H", "NORMAL", "NORMAL"),
        ("--H-H-", "NORMAL", "ATYPICAL"),
        ("HHHH---", "HIGH", "ATYPICAL"),
        ("LL?L", "LOW", "LOW"),
        ("??", None, None),
    ],
)
def test_the_usual_level_and_the_class_follow_the_study(levels, usual, final):
    customer = classed(levels).customers[0]
    assert (customer.usual_level, customer.final_class) == (usual, final)


def test_a_month_with_no_reading_has_no_level_and_is_no_drop():
    classes = classed("H?-L")
    assert classes.customers[0].levels == ["HIGH", None, "NORMAL", "LOW"]
    assert classes.customers[0].drop_months == ["d"]
    assert classes.low_normal_high_by_month["b"] == [0, 20, 0]


def test_customers_who_all_use_the_same_are_all_normal():
    classes = classify(list("abc"), ["m"], np.full((3, 1), 100_001.0))
    assert classes.low_normal_high_by_month == {"m": [0, 3, 0]}
