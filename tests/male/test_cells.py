import numpy as np
import pandas as pd
import pytest

from fertutils import male
from fertutils.male.cells import cells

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


def rescaled(recent, births=1.0, exposure=1.0):
    return recent[0].eval("births = births * @births"), recent[1].eval(
        "exposure = exposure * @exposure"
    )


@pytest.mark.parametrize(
    ("factors", "message"),
    [
        ({"exposure": 0.001}, "more births than exposure. Check the units"),
        ({"births": 0.001}, r"In 1995, ages 25-34 would have 0\.1\d? births per 1,000"),
        ({"exposure": 1000}, "In 1995, ages 25-34"),
    ],
)
def test_counts_in_the_wrong_units_are_refused(recent, factors, message):
    tables = rescaled(recent, **factors)
    with pytest.raises(ValueError, match=message):
        male.fit(*tables, 2012)
    with pytest.raises(ValueError, match=message):
        male.backtest(*tables, [2000], "frozen")
    with pytest.raises(ValueError, match=message):
        male.fit(*recent, 2012, female=(tables[0].query("age_to < 50"), tables[1]))


@pytest.mark.parametrize(("per", "message"), [(1, "below 1, as rates are"), (1000, "not rates")])
def test_rates_given_as_births_are_refused(recent, per, message):
    rates = cells(*recent).eval("births = rate * @per")
    with pytest.raises(ValueError, match=message):
        male.fit(rates, recent[1], 2012)


def test_an_impossible_tfr_is_refused():
    with pytest.raises(ValueError, match=r"TFR of 2001 would be 19\.2"):
        male.observed_rates(births((2001, 21, 69, 20_000)), EXPOSURE)


def test_one_year_in_the_wrong_units_is_named(recent):
    births = recent[0].eval("births = births / 1000 ** (year == 2001)")
    with pytest.raises(ValueError, match="In 2001"):
        male.observed_rates(births, recent[1])


def test_a_village_may_have_a_year_without_births(recent):
    births, exposure = rescaled(recent, 1e-4, 1e-4)
    births["births"] = births["births"].round() * (births["year"] != 2001)
    assert male.tfr(male.observed_rates(births, exposure)).sel(year=2001) == 0


def test_both_tables_in_thousands_get_a_notice(recent, caplog):
    def no_model(design):
        raise NotImplementedError

    for factor, expected in [(1, False), (0.001, True)]:
        with pytest.raises(NotImplementedError):
            male.fit(*rescaled(recent, factor, factor), 2012, model=no_model)
        assert ("are in thousands" in caplog.text) == expected


def test_groups_are_split_smoothly_and_keep_their_totals(recent):
    births, exposure = recent
    single = male.single_age_rates(births, exposure)
    observed = male.observed_rates(births, exposure)
    np.testing.assert_allclose(single.sel(age=slice(54)), observed.sel(age=slice(54)))
    first = births["age_from"] // 5 * 5
    fives = births.assign(age_from=first, age_to=np.where(first == 55, 69, first + 4))
    fives = fives.groupby(["year", "age_from", "age_to"], as_index=False).sum()
    split = male.single_age_rates(fives, exposure)
    np.testing.assert_allclose(male.tfr(split), male.tfr(male.observed_rates(fives, exposure)))
    level = male.observed_rates(fives, exposure).reindex(age=single["age"], method="ffill")
    assert abs(split - single).mean() < abs(level - single).mean() / 2
    with pytest.raises(ValueError, match=r"ages 25-29\) follows a gap in the ages"):
        male.single_age_rates(fives.query("age_from != 20"), exposure)
