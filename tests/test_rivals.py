import numpy as np
import pytest
import xarray as xr

from fertutils import male, rivals

YEARS = np.arange(2000, 2010)


def rates(*rows):
    return xr.DataArray(np.array(rows), [("age", 20 + np.arange(len(rows))), ("year", YEARS)])


def test_frozen_rates_wander_by_the_size_of_past_steps():
    zigzag = np.exp(0.1 * (YEARS % 2))
    logs = np.log(male.frozen(rates(0.1 * zigzag, 0.2 / zigzag), 2013, draws=4000).sel(year=2013))
    np.testing.assert_allclose(
        logs.mean("draw"), np.log([0.1, 0.2]) + np.array([0.1, -0.1]), atol=0.01
    )
    np.testing.assert_allclose(logs.std("draw"), 0.2, rtol=0.05)
    assert np.corrcoef(logs.T)[0, 1] == pytest.approx(-1)


def test_the_linear_trend_runs_five_years_and_stops_at_zero():
    late = np.maximum(YEARS - 2005, 0)
    past = rates(0.1 + 0.01 * late, 0.1 - 0.02 * late)
    ratio = male.linear(past, 2019) / male.frozen(past, 2019) * past.sel(year=2009, drop=True)
    expected = [[0.15, 0.19, 0.19], [0, 0, 0]]
    np.testing.assert_allclose(ratio.sel(draw=0, year=[2010, 2014, 2019]), expected, atol=1e-12)


def test_lee_carter_continues_exponential_change_for_both_sexes():
    def truth(years):
        slopes = xr.DataArray([[-0.02, 0.01], [-0.03, 0]], [("sex", ["f", "m"]), ("age", [0, 1])])
        return 0.01 * np.exp(slopes * xr.DataArray(years - 2000, [("year", years)]))

    forecast = male.lee_carter(truth(YEARS), 2020, draws=3)
    assert forecast.dims == ("draw", "sex", "age", "year")
    np.testing.assert_allclose(forecast[2], truth(np.arange(2010, 2021)))


def test_lee_carter_allows_for_error_in_the_drift():
    index = np.random.default_rng(1).normal(0, 0.1, 10).cumsum()
    logs = np.log(male.lee_carter(rates(0.01 * np.exp(index)), 2027, draws=4000))
    expected = np.diff(index).std(ddof=1) * np.sqrt(18 + 18**2 / 9)
    assert logs.sel(year=2027).std() == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize("method", [male.frozen, male.linear, male.lee_carter])
def test_unusable_history_is_refused(method):
    past = rates(np.full(10, 0.1))
    with pytest.raises(ValueError, match="age 20, year 2003 is nan"):
        method(past.where(past["year"] != 2003), 2015)
    with pytest.raises(ValueError, match="years in a row"):
        method(past.drop_sel(year=2003), 2015)
    with pytest.raises(ValueError, match="already run to 2009"):
        method(past, 2009)


def test_a_random_walk_spreads_as_each_series_own_steps_did():
    logs = [[0.0, 0.9, 1.0, 0.9], [0.0, 0.2, 0.0, np.nan]]
    series = xr.DataArray(np.exp(logs), {"country": ["a", "b"], "year": [1993, 1998, 2003, 2008]})
    paths = np.log(rivals.random_walk(series, 2020, window=2, draws=20_000))
    assert paths["year"].values.tolist() == [2013, 2018]
    np.testing.assert_allclose(paths.mean("draw"), [[0.9, 0.9], [0, 0]], atol=0.01)
    spread = [0.1 * np.sqrt([1, 2]), 0.2 * np.sqrt([2, 3])]
    np.testing.assert_allclose(paths.std("draw"), spread, rtol=0.03)
