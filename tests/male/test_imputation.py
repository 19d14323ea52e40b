import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fertutils import male


def table(*rows):
    return pd.DataFrame(rows, columns=["year", "mother_age", "father_age", "births"])


def test_unknown_fathers_follow_the_mothers_age_and_year():
    result = male.impute_fathers(
        table(
            (2000, 20, 20, 30),
            (2000, 20, 30, 10),
            (2000, 20, None, 20),
            (2000, 30, 30, 90),
            (2000, 30, None, 3),
            (2001, 20, 30, 5),
            (2001, 20, None, 1),
        )
    )
    assert result.to_numpy().tolist() == [
        [2000, 20, 30, 15, 45],
        [2000, 30, 100, 8, 108],
        [2001, 30, 5, 1, 6],
    ]


@given(st.lists(st.integers(1, 10**6), min_size=9, max_size=9))
def test_no_birth_is_lost_or_gained(counts):
    pairs = [(mother, father) for mother in ("a", "b", "c") for father in ("x", "y", None)]
    births = table(*((2000, *pair, n) for pair, n in zip(pairs, counts, strict=True)))
    assert male.impute_fathers(births)["births"].sum() == pytest.approx(sum(counts))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ((2000, 14, None, 2), "row 1 .* no known father"),
        ((2000, None, 30, 2), "row 1 .* a mother's age"),
        ((2000, 20, 30, np.nan), "row 1 .* count of 0 or more"),
    ],
)
def test_a_bad_row_is_named(row, message):
    with pytest.raises(ValueError, match=message):
        male.impute_fathers(table((2000, 20, 20, 30), row))
