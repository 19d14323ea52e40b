import numpy as np
import pytest
import xarray as xr
from scipy import stats

from fertutils import scoring

OBSERVED = xr.DataArray([0.0, 1.5, -3.0, np.nan], {"year": [1, 2, 3, 4]})


def test_scores_of_a_normal_forecast_match_the_closed_forms():
    draws = xr.DataArray(stats.norm.ppf((np.arange(5000) + 0.5) / 5000), dims="draw")
    scores = scoring.score(draws.expand_dims(year=[1, 2, 3, 4, 5]), OBSERVED)
    y = OBSERVED.values[:3]
    crps = y * (2 * stats.norm.cdf(y) - 1) + 2 * stats.norm.pdf(y) - 1 / np.sqrt(np.pi)
    assert scores["crps"].to_numpy() == pytest.approx(crps, abs=1e-3)
    assert scores["pit"].to_numpy() == pytest.approx(stats.norm.cdf(y), abs=1e-3)
    summary = scoring.summarise(scores).iloc[0]
    assert summary[["n", "mae", "coverage_80", "coverage_95"]].tolist() == pytest.approx(
        [3, 1.5, 1 / 3, 2 / 3]
    )


def test_the_crps_of_a_point_is_its_absolute_error():
    point = xr.DataArray([1.0, 1.0], {"year": [3, 2]})
    assert scoring.score(point, OBSERVED).set_index("year")["crps"].to_dict() == {3: 4, 2: 0.5}


def test_nothing_to_score_is_an_error():
    with pytest.raises(ValueError, match="share no cell"):
        scoring.score(xr.DataArray([1.0], {"year": [9]}), OBSERVED)
