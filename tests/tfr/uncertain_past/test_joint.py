import arviz as az
import numpy as np
import pytest
import xarray as xr

from fertutils import data, scoring, tfr


@pytest.fixture(scope="module")
def table(simulated):
    return simulated[0].query("country_code <= 30 and (country_code != 4 or 1960 < year < 2000)")


@pytest.fixture(scope="module")
def observations(table):
    """Country 1 has no observations, country 2 one row, and country 3 one source."""
    rows = data.simulate_tfr_observations(table, seed=2)
    code, first = rows["country_code"], ~rows["country_code"].duplicated()
    return rows[(code > 3) | ((code == 2) & first) | ((code == 3) & (rows["source"] == "Survey"))]


@pytest.fixture(scope="module")
def fit(table, observations):
    return tfr.fit(table, observations, seed=1, draft=True)


def test_the_true_past_is_covered(table, fit):
    past = (
        fit.posterior["tfr"].stack(sample=["chain", "draw"]).drop_vars(["sample", "chain", "draw"])
    )
    scores = scoring.summarise(scoring.score(past.rename(sample="draw"), tfr.to_array(table)))
    assert scores["coverage_95"].item() > 0.9
    assert scores["mae"].item() < 0.15


def test_thin_data_leave_a_wider_past(fit):
    spread = fit.posterior["tfr"].std(["chain", "draw"]).mean("year")
    assert spread.sel(country_code=2) > 2 * spread.median()
    assert spread.notnull().all()


def test_periods_outside_a_series_stay_missing(table, fit):
    assert (fit.posterior["tfr"].isnull() == tfr.to_array(table).isnull()).all()


def test_a_saved_fit_projects_the_same(fit, tmp_path):
    fit.to_netcdf(tmp_path / "fit.nc")
    paths = tfr.project(fit, 2050, 1)
    xr.testing.assert_equal(tfr.project(az.from_netcdf(tmp_path / "fit.nc"), 2050, 1), paths)
    assert paths.notnull().all()


def test_nothing_after_the_cut_off_reaches_training(table, observations, tmp_path, monkeypatch):
    def train(table, observations, cache):
        monkeypatch.setenv("FERTUTILS_CACHE", str(tmp_path / cache))
        past, known = tfr.until(table, 1990), tfr.known_by(observations, 1990)
        return tfr.source_errors(past, known), tfr.fit(past, known, seed=1, draft=True).posterior

    def spoil(rows):
        spoilt = rows.assign(tfr=np.where(rows["year"] >= 1990, 9.9, rows["tfr"]))
        return spoilt.sample(frac=1, random_state=0)

    errors, posterior = train(table, observations, "a")
    other_errors, other_posterior = train(spoil(table), spoil(observations), "b")
    assert np.allclose(np.sort(errors["bias"]), np.sort(other_errors["bias"]))
    xr.testing.assert_equal(posterior, other_posterior)


def test_the_study_finds_the_planted_pasts(fit, observations):
    study = tfr.simulation_study(fit, observations, 5, replicates=40, seed=1)
    scores = scoring.summarise(scoring.score(study.estimate, study.truth))
    assert 0.65 < scores["coverage_80"].item() < 0.95
    assert study.truth.std("country_code").min() > 0.02
