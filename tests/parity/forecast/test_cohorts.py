import numpy as np
import pytest
import xarray as xr
from scipy import stats

from fertutils import parity
from fertutils.parity.forecast.cohorts import cohort_sizes, follow
from fertutils.parity.records.ranges import AGES


def women(size):
    return xr.DataArray(np.full((30, 1), float(size)), {"age": AGES, "cohort": [1980]})


def chances(by_parity, draws=1):
    coords = {"draw": range(draws), "age": AGES, "cohort": [1980], "parity": range(4)}
    return xr.DataArray(np.broadcast_to(by_parity, (draws, 30, 1, 4)), coords)


@pytest.fixture(scope="module")
def seen(register):
    return parity.register_rates(register)


@pytest.fixture(scope="module")
def cohorts(fits, seen):
    return parity.simulate_cohorts(fits, seen["women"], draws=200)


def test_women_who_stop_at_two():
    result = follow(chances([1.0, 1, 0, 0]), women(10), seed=1).squeeze()
    assert result["asfr"].values.tolist() == [1, 1] + [0] * 28
    assert result["final_parity"].values.tolist() == [0, 0, 1, 0]


def test_one_chance_at_every_parity_gives_a_binomial_family():
    result = follow(chances([0.06] * 4, draws=2000), women(1000), seed=1).squeeze()
    family = stats.binom(30, 0.06)
    assert result["family_size"].mean() == pytest.approx(family.mean(), abs=0.003)
    assert result["family_size"].std() == pytest.approx(family.std() / 1000**0.5, rel=0.05)
    expected = [*family.pmf(range(3)), family.sf(2)]
    assert result["final_parity"].mean("draw").values == pytest.approx(expected, abs=0.001)


def test_parities_add_up_in_every_draw(cohorts, seen):
    sizes = cohort_sizes(seen["women"], cohorts["cohort"].values)
    np.testing.assert_allclose(cohorts["final_parity"].sum("parity"), 1)
    assert (cohorts["at_risk"].sum("parity") == sizes).all()
    assert (abs(cohorts["births"].sum("parity") - cohorts["asfr"] * sizes) < 1e-6).all()
    # The simulated cohorts never change in size, so each first birth makes one mother.
    mothers = cohorts["births"].sel(parity=0).sum("age") / sizes.sel(age=15)
    np.testing.assert_allclose(1 - mothers, cohorts["childless"])


def test_parities_are_scaled_to_a_population_that_grows():
    growing = women(1000) * xr.DataArray(np.linspace(1, 2, 30), {"age": AGES})
    result = follow(chances([0.1, 0.2, 0.05, 0.05], draws=50), growing, seed=1)
    assert (result["at_risk"].sum("parity") == growing.round()).all()
    assert result["childless"].mean() == pytest.approx(0.9**30, abs=0.003)


def test_finished_cohorts_match_the_register_at_one_to_nine(cohorts, seen):
    gaps = (cohorts["family_size"].mean("draw") - seen["family_size"]).dropna("cohort")
    assert len(gaps) == 19
    assert abs(gaps).max() < 0.05


def test_a_cohort_keeps_its_last_known_size():
    known = xr.DataArray([[100, 200], [110.4, np.nan]], {"age": [15, 16], "cohort": [1980, 1981]})
    sizes = cohort_sizes(known, np.array([1980, 1981, 1982]))
    assert sizes.sel(age=44).values.tolist() == [110, 200, 200]


def test_the_four_fits_are_checked(fits, seen):
    with pytest.raises(ValueError, match="no fit for parity 1"):
        parity.simulate_cohorts({0: fits[0]}, seen["women"])
    with pytest.raises(ValueError, match="for parity 2 is of parity 3"):
        parity.simulate_cohorts(fits | {2: fits[3]}, seen["women"])
    with pytest.raises(ValueError, match="no population"):
        parity.simulate_cohorts(fits, 0 * seen["women"])
