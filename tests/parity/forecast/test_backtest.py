import numpy as np
import pandas as pd
import pytest
import xarray as xr

from fertutils import parity

OPTIONS = {"first_cohort": 1980, "horizon": 3, "draft": True}


@pytest.fixture(scope="module")
def result(register):
    return parity.backtest(None, register, 2010, shocks=True, **OPTIONS)


def test_the_years_after_the_origin_do_not_reach_the_forecast(result, register):
    later = register["age"] + register["cohort"] > 2010
    halved = register.assign(births=register["births"].mask(later, register["births"] / 2))
    other = parity.backtest(None, halved, 2010, shocks=True, **OPTIONS)
    for method, forecast in result.forecasts.items():
        xr.testing.assert_equal(forecast, other.forecasts[method])
    assert (other.scores["observed"] == result.scores["observed"] / 2).all()


def test_every_method_is_scored_on_the_same_cells(result):
    counts = result.scores.groupby(["method", "years_ahead"]).size().unstack()
    assert counts.columns.tolist() == [1, 2, 3]
    assert counts.values.tolist() == [[16, 16, 16]] * 3


def test_a_frozen_rate_has_intervals_and_is_scored_by_hand(result, register):
    sums = register[register["age"] == 25].groupby("cohort").sum()
    rate = sums["births"] / sums["exposure"]
    row = result.scores.query("method == 'Frozen rates' and age == 25 and years_ahead == 2")
    assert row["observed"].item() == pytest.approx(rate[1987])
    assert row["median"].item() == pytest.approx(rate[1985], rel=0.002)
    assert row["width_95"].item() > 0


def test_each_ratio_is_matched_by_the_register_alone(records, register):
    known = records.query("age + cohort <= 2010")
    models = {"ratios": [(1, 9)], "terms": "A+C+AC", "weights": []}
    pooled = parity.backtest(known, register, 2010, **models, **OPTIONS)
    assert {fit.posterior.attrs["terms"] for fit in pooled.fits} == {"A+C+AC"}
    errors = pooled.scores.groupby("method", sort=False)["crps"].mean()
    assert errors.index.tolist() == ["Pooled 1:9", "Register alone, w of 1:9", "Frozen rates"]
    assert errors.max() < 0.005


def test_finished_cohorts_are_scored_from_each_origin(register):
    measures = ["family_size", "childless"]
    scores, fits = parity.rolling_backtest(
        None, register, [2004, 2009], measures=measures, windows=[5, 10], draft=True
    )
    assert len(fits) == 8
    assert scores["method"].nunique() == 3
    cohorts = scores.groupby(["origin", "measure", "method"])["cohort"].agg(["min", "max"])
    assert cohorts.values.tolist() == [[1961, 1975]] * 6 + [[1966, 1975]] * 6
    assert (scores["age"] == scores["origin"] - scores["cohort"]).all()
    assert (scores["age"] + scores["years_ahead"] == 44).all()
    # Nobody joins or leaves a simulated cohort, so each first birth makes one mother.
    first = register.query("cohort == 1975 and parity == 0")
    childless = scores.query("measure == 'childless' and cohort == 1975")["observed"]
    np.testing.assert_allclose(childless, 1 - first["births"].sum() / first["exposure"].max())
    assert scores["error"].abs().max() < 0.05


def test_hindsight_is_refused(records, register):
    with pytest.raises(ValueError, match="not known in 2005"):
        parity.backtest(records, register, 2005, **OPTIONS)
    with pytest.raises(ValueError, match="no year after 2019"):
        parity.backtest(None, register, 2019, **OPTIONS)
    with pytest.raises(ValueError, match="no year after 2010 to score childless"):
        parity.backtest(None, register, 2010, measures=["childless"], **OPTIONS)
    with pytest.raises(ValueError, match="no measure 'tfr'"):
        parity.backtest(None, register, 2010, measures=["tfr"], **OPTIONS)
    with pytest.raises(ValueError, match="needs survey records"):
        parity.backtest(None, register, 2005, ratios=[(1, 1)], **OPTIONS)


def test_a_choice_uses_only_the_years_that_had_passed():
    scores = pd.DataFrame(
        [
            (2000, 5, "a", 1),
            (2000, 5, "b", 2),
            (2000, 6, "a", 9),  # 2006 had not come by 2005.
            (2000, 6, "b", 0),
            *[(origin, 1, method, 0) for origin in (2005, 2010) for method in "abc"],
        ],
        columns=["origin", "years_ahead", "method", "crps"],
    )
    picked = parity.choose_in_turn(scores, ["a", "b"])
    assert picked[["origin", "method"]].values.tolist() == [[2005, "a"], [2010, "b"]]
