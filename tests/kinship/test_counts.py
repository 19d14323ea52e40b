"""The two CSV files hold invented rates, and the answers of DemoKin (commit 66e0c84) on them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from fertutils import data, kinship
from fertutils.kinship.rates import to_grid

HERE = Path(__file__).parent


@pytest.fixture(scope="module")
def rates():
    return data.read_kin_rates(HERE / "kin_rates.csv")


@pytest.fixture(scope="module")
def kin(rates):
    return kinship.expected_kin(rates)


def test_counts_match_demokin(kin):
    assert kin.dims == ("year", "kin", "focal_age", "kin_sex")
    expected = pd.read_csv(HERE / "kin_expected.csv").set_index(list(kin.dims))["living"]
    assert len(expected) == 840
    np.testing.assert_allclose(kin.to_series()[expected.index], expected, atol=1e-6, rtol=0)


def test_three_ages_by_hand():
    table = pd.DataFrame(
        {"age": [0, 1, 2], "survival": [0.9, 0.8, 0], "fertility": [0, 2.5, 0], "population": 1}
    ).assign(year=2000, sex="female")
    kin = kinship.expected_kin(table, one_sex=True, female_share=0.5).squeeze()
    np.testing.assert_allclose(kin.sel(kin="children"), [0, 0, 1.25])
    np.testing.assert_allclose(kin.sel(kin="parents"), [1, 0.8, 0])
    np.testing.assert_allclose(kin.sel(kin="grandparents"), [0.8, 0, 0])
    np.testing.assert_allclose(kin.sel(kin="younger_siblings"), [0, 1.25, 1.125])


def test_equal_rates_multiply_the_one_sex_counts(rates):
    one = kinship.expected_kin(rates.query("sex == 'female'"), one_sex=True, female_share=0.5)
    two = kinship.expected_kin(kinship.androgynous(rates), female_share=0.5)
    factors = {"parents": 2, "grandparents": 4, "great_grandparents": 8, "grandchildren": 4}
    for name, factor in factors.items():
        expected = factor * one.sel(kin=name, kin_sex="female")
        np.testing.assert_allclose(two.sel(kin=name).sum("kin_sex"), expected, atol=1e-12)


@pytest.mark.parametrize("year", [2000, 2014, 2028])
def test_a_mortality_shock_shows_the_next_year_and_no_earlier(rates, kin, year):
    # The first year's rates also stand for all earlier years, so those get a year of their own.
    padded = pd.concat([rates.query("year == 2000").assign(year=1999), rates])
    shocked = padded.assign(survival=padded["survival"] * np.where(padded["year"] == year, 0.5, 1))
    before, after = kinship.expected_kin(padded), kinship.expected_kin(shocked)
    assert after.sel(year=slice(None, year)).equals(before.sel(year=slice(None, year)))
    ratio = (after / before).sel(year=year + 1, kin="parents", focal_age=slice(1, 60))
    np.testing.assert_allclose(ratio, 0.5)


def test_a_man_has_his_own_descendants_and_his_sisters_other_kin(rates, kin):
    his = kinship.expected_kin(rates, "male")
    shared = list(kinship.KIN[3:])
    assert his.sel(kin=shared).equals(kin.sel(kin=shared))
    immortal = kinship.expected_kin(rates.assign(survival=1.0), "male")
    cohort = rates.query("sex == 'male' and year - age == 1980 and year < 2029")["fertility"].sum()
    earlier = rates.query("sex == 'male' and year == 2000 and age < 20")["fertility"].sum()
    children = immortal.sel(year=2029, kin="children", focal_age=49).sum()
    assert children == pytest.approx(cohort + earlier)


def test_ages_of_kin_add_up_and_make_sense(rates, kin):
    chosen = {"years": [2015, 2003], "focal_ages": [30]}
    by_age = kinship.expected_kin(rates, by_age=True, **chosen)
    xr.testing.assert_allclose(by_age.sum("kin_age"), kin.sel(year=[2003, 2015], focal_age=[30]))
    assert by_age.sel(kin="younger_siblings", kin_age=slice(30, None)).sum() == 0
    assert by_age.sel(kin="older_siblings", kin_age=slice(None, 29)).sum() == 0


@pytest.mark.parametrize("focal_sex", ["female", "male"])
def test_each_kind_is_the_same_when_asked_for_alone(rates, focal_sex):
    grid = to_grid(rates).isel(year=slice(3))
    everyone = kinship.expected_kin(grid, focal_sex)
    for name in kinship.KIN:
        assert kinship.expected_kin(grid, focal_sex, kin=[name]).equals(everyone.sel(kin=[name]))


def test_each_draw_is_its_own_projection(rates, kin):
    grid = to_grid(rates)
    scale = xr.DataArray([1.2, 1], [("draw", [5, 6])])
    draws = kinship.expected_kin(grid.assign(fertility=grid["fertility"] * scale))
    higher = kinship.expected_kin(rates.assign(fertility=rates["fertility"] * 1.2))
    xr.testing.assert_allclose(draws.sel(draw=5, drop=True), higher)
    xr.testing.assert_allclose(draws.sel(draw=6, drop=True), kin)


def test_the_order_of_rows_does_not_matter(rates, kin):
    assert kinship.expected_kin(rates.sample(frac=1, random_state=1)).equals(kin)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda r: r.assign(survival=r["survival"].mask(r.index == 9, 1.2)), "row 9 .* 1.2"),
        (lambda r: r.assign(survival=r["survival"].mask(r.index == 9, -0.1)), "row 9 .* -0.1"),
        (lambda r: r.assign(fertility=r["fertility"].mask(r.index == 9)), "row 9 .* fertility nan"),
        (lambda r: r.query("year != 2001"), r"row 204 \(year 2002.* gap in the years"),
        (lambda r: r.query("age != 0"), "row 3 .* gap in the ages"),
        (lambda r: r.drop(9), "year 2000, sex female, age 7: the table has no row"),
        (lambda r: pd.concat([r, r.loc[[9]]]), "row 9 .* given twice"),
        (lambda r: r.query("sex == 'female'"), "no male rows"),
        (lambda r: r.drop(columns="population"), "lack population"),
        (lambda r: r.assign(fertility=0), "year 2000, sex female: nobody has a child"),
        (lambda r: r.assign(survival=0), "nobody lives to have a child"),
        (lambda r: to_grid(r).drop_sel(year=2005), "lack year 2005"),
        (lambda r: to_grid(r) * 2, "year 2000, sex female, age 0: survival is not a probability"),
    ],
)
def test_bad_rates_are_named(rates, change, message):
    with pytest.raises(ValueError, match=message):
        kinship.expected_kin(change(rates))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"focal_sex": "f"}, "focal_sex is 'f'"),
        ({"focal_sex": "male", "one_sex": True}, "focal_sex is 'male'"),
        ({"years": [2050]}, r"cannot give years \[2050\]"),
        ({"kin": ["sisters"]}, "Choose from: children"),
        ({"female_share": 1.05}, "female_share is 1.05"),
    ],
)
def test_impossible_options_are_refused(rates, options, message):
    with pytest.raises(ValueError, match=message):
        kinship.expected_kin(rates, **options)
