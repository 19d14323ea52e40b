import numpy as np
import pandas as pd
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


def test_quantile_loss_by_hand():
    quantiles = pd.DataFrame({0.1: [1.0], 0.5: [2.0], 0.9: [4.0]})
    loss = scoring.quantile_loss(quantiles, pd.Series([3.0]))
    assert loss[0] == pytest.approx((0.1 * 2 + 0.5 * 1 + 0.1 * 1) / 3)


def paired(gaps, repeats=1):
    """Ours loses `gaps` more than the rival in each country, in each of `repeats` years."""
    cells = pd.DataFrame({"gap": gaps}).rename_axis("country").reset_index()
    cells = cells.merge(pd.DataFrame({"year": range(repeats)}), how="cross")
    rival = cells.assign(method="rival", crps=10.0 + cells["country"], width_95=1.0)
    return pd.concat([rival, rival.assign(method="ours", crps=rival["crps"] + rival["gap"])])


def compared(scores):
    return scoring.compare(scores, "ours", cells=["country", "year"], resample="country").iloc[0]


@pytest.mark.parametrize("repeats", [1, 20])
def test_the_interval_is_the_paired_t_interval_however_often_a_country_repeats(repeats):
    gaps = np.random.default_rng(0).normal(-1, 1, 12)
    row = compared(paired(gaps, repeats))
    expected = tuple(stats.ttest_1samp(gaps, 0).confidence_interval())
    assert (row["low"], row["high"]) == pytest.approx(expected, abs=0.03)
    assert row["verdict"] == "better"


@pytest.mark.parametrize(
    ("gaps", "verdict"),
    [
        ([1, 2, 1, 2, 1], "worse"),
        ([1, -1, 2, -2, 0], "no clear difference"),
        ([-1, -1.1, -1], "too few to tell"),
    ],
)
def test_verdicts(gaps, verdict):
    assert compared(paired(gaps))["verdict"] == verdict


def test_the_crps_of_a_point_forecast_is_not_compared():
    scores = paired([1, 2, 3])
    scores.loc[scores["method"] == "rival", "width_95"] = 0.0
    with pytest.raises(ValueError, match="no intervals"):
        compared(scores)
