import numpy as np
import pytest

from fertutils import male


def test_a_backtest_scores_the_horizons_that_the_data_reach(country):
    scores = male.backtest(*country.male, [2005, 2010], "frozen").query("quantity == 'TFR'")
    assert scores[["origin", "horizon"]].to_numpy().tolist() == [[2005, 5], [2005, 10], [2010, 5]]
    tfr = male.tfr(male.observed_rates(*country.male))
    np.testing.assert_allclose(scores["observed"], tfr.sel(year=[2010, 2015, 2015]))
    np.testing.assert_allclose(scores["median"], tfr.sel(year=[2005, 2005, 2010]), rtol=0.01)
    with pytest.raises(ValueError, match="from 2014 cannot be scored"):
        male.backtest(*country.male, [2014], "frozen")
