import pandas as pd
import pytest

from fertutils import data, tfr


def test_nothing_after_the_origin_reaches_its_forecast(simulated, regions):
    changed = simulated.assign(tfr=simulated["tfr"].mask(simulated["year"] > 2010, 9.0))
    options = {"regions": regions, "draft": True, "horizon": 5}
    honest, tempted = (tfr.backtest(table, 2010, **options) for table in (simulated, changed))
    forecast = ["method", "country_code", "horizon", "median", "width_95"]
    pd.testing.assert_frame_equal(honest[forecast], tempted[forecast])
    assert set(tempted["observed"]) == {9.0}
    assert set(honest["horizon"]) == {1, 2, 3, 4, 5}
    assert set(honest["method"]) == {"Momentum", "No change"}


def test_no_edition_reaches_a_backtest(simulated, past):
    with pytest.raises(ValueError, match="cannot use earlier editions"):
        tfr.backtest(simulated, 2010, earlier=[past])


def test_an_origin_at_the_end_is_refused(simulated):
    with pytest.raises(ValueError, match="from 2020 cannot be scored"):
        tfr.backtest(simulated, 2020)


def test_published_quantiles_are_scored_by_hand():
    names = ["country_code", "year", "low_95", "low_80", "median", "high_80", "high_95"]
    published = pd.DataFrame([[1, 2013, 1, 2, 3, 4, 5], [2, 2013, 2, 2, 2, 2, 2]], columns=names)
    outcomes = pd.DataFrame({"country_code": [1, 2], "year": 2013, "tfr": 4.5})
    (row,) = tfr.score_quantiles(published, outcomes).itertuples()
    by_hand = (0.025 * 3.5 + 0.1 * 2.5 + 0.5 * 1.5 + 0.9 * 0.5 + 0.025 * 0.5) / 5
    assert (row.loss, row.inside_80, row.inside_outer) == (pytest.approx(by_hand), False, True)


def test_the_editions_end_before_their_forecasts_and_score_as_known(real):
    real("wpp2012/tfr.txt")
    wpp = data.load_editions()
    editions = [2012, 2015, 2017, 2019]
    for edition in editions:
        assert wpp.estimates[edition]["year"].max() + 5 == wpp.published[edition]["year"].min()
    scores = pd.concat(tfr.score_quantiles(wpp.published[e], wpp.outcomes) for e in editions)
    assert (len(scores), scores["loss"].mean()) == (1563, pytest.approx(0.0732, abs=5e-5))
    scores = tfr.score_quantiles(wpp.recorded["NeuralTFR"], wpp.panel, outer=90)
    assert (len(scores), scores["loss"].mean()) == (2375, pytest.approx(0.0535, abs=5e-5))
