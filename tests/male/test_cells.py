import numpy as np
import pandas as pd
import pytest

from fertutils import male

EXPOSURE = pd.DataFrame(
    [(year, age, 1000.0 + age) for year in (2000, 2001, 2003) for age in range(15, 70)],
    columns=["year", "age", "exposure"],
)


def births(*extra):
    rows = [(2000, 15, 19, 50), (2000, 20, 20, 102), (2001, 15, 19, 60), (2001, 20, 20, 51), *extra]
    return pd.DataFrame(rows, columns=["year", "age_from", "age_to", "births"])


def test_rates_and_tfr_by_hand():
    rates = male.observed_rates(births().iloc[::-1], EXPOSURE)
    np.testing.assert_allclose(rates, [[50 / 5085, 60 / 5085], [0.1, 0.05]])
    np.testing.assert_allclose(male.tfr(rates), [250 / 5085 + 0.1, 300 / 5085 + 0.05])


def test_a_year_that_lacks_a_group_has_no_tfr():
    tfr = male.tfr(male.observed_rates(births((2001, 21, 21, 5)), EXPOSURE))
    assert tfr.isnull().values.tolist() == [True, False]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ((2000, 18, 18, 5), r"row 4 \(year 2000, ages 18-18\) overlaps row 0"),
        ((2001, 20, 20, 5), "row 4 .* overlaps row 3"),
        ((2003, 15, 19, 5), "row 4 .* follows a gap in the years"),
        ((2002, 15, 19, 5), "row 4 .* has no exposure"),
        ((2001, 30, 25, 5), "row 4 .* ends before it starts"),
        ((2001, 55, 99, 5), "row 4 .* outside the male ages 15-69"),
        ((2001, 30, 30, -1), "row 4 .* 0 or more for births"),
        ((2001, 30, 30, np.nan), "row 4 .* 0 or more for births"),
        ((2001, 30.5, 31, 1), "row 4 .* whole number for age_from"),
        ((2001, 30, 30, 5000), "row 4 .* more births than exposure"),
    ],
)
def test_a_bad_row_of_births_is_named(row, message):
    with pytest.raises(ValueError, match=message):
        male.fit(births(row), EXPOSURE, 2010)


def test_births_with_zero_exposure_are_named():
    exposure = EXPOSURE.assign(exposure=EXPOSURE["exposure"].mask(EXPOSURE["age"] == 20, 0))
    with pytest.raises(ValueError, match=r"row 1 \(year 2000, ages 20-20\) has zero exposure"):
        male.fit(births(), exposure, 2010)


def test_bad_exposure_is_named():
    with pytest.raises(ValueError, match=r"exposure, row 7 .* is given twice"):
        male.fit(births(), pd.concat([EXPOSURE, EXPOSURE.loc[[7]]]), 2010)
    with pytest.raises(ValueError, match="exposure lacks age"):
        male.fit(births(), EXPOSURE.drop(columns="age"), 2010)


def test_a_table_of_rates_needs_the_same_groups_each_year():
    with pytest.raises(ValueError, match="same groups in every year"):
        male.observed_rates(births((2000, 21, 24, 1), (2001, 21, 21, 1)), EXPOSURE)
