import arviz as az
import numpy as np
import pytest
import xarray as xr

from fertutils import tfr

QUIET = {
    "sigma0": 0.04,
    "S": 4.0,
    "a": 0.0,
    "b": 0.0,
    "c": 1.0,
    "first_mean": -0.3,
    "first_sd": 0.01,
}
CURVE = {"d": 1.0, "U": 7.0, "delta1": 1.0, "delta3": 1.5, "delta4": 1.5}


def fit_with(table, pasts=None, **changes):
    """A fit whose parameters are known, with a draw for each of `pasts` if they are given."""
    series = tfr.to_array(table)
    values = {**QUIET, **CURVE, "mu": 2.1, "rho": 0.9, "recovery_sd": 0.09, **changes}
    posterior = xr.Dataset(values).expand_dims(chain=1, draw=2)
    if pasts is not None:
        posterior["tfr"] = (
            ("chain", "draw", "country_code", "year"),
            np.reshape(pasts, (1, 2, 1, -1)),
        )
    posterior.attrs["fertutils_format"] = 1
    return az.InferenceData(posterior=posterior, constant_data=series.to_dataset())


def first_step(fit):
    return tfr.project(fit, 2000, 1, trajectories=4000).isel(year=0, country_code=0)


@pytest.mark.parametrize(
    ("series", "mean", "sd"),
    [
        ([5.0, 4.0, 3.0], 3.0 - 0.9, 0.04),
        ([6.0, 6.5, 7.0], 7.0 - 0.1 - 0.3, 0.01),  # The first step of a decline.
        ([1.3, 1.4, 1.6], 2.1 - 0.9 * 0.5, 0.09),  # Phase III by the rule for the past.
        ([1.8, 1.4, 1.6], 2.1 - 0.9 * 0.5, 0.09),  # Below delta4, and then a rise.
        ([2.5, 2.1, 2.25], 2.25 - 0.5, 0.04),  # A rise, but never below delta4.
    ],
)
def test_the_first_step_by_hand(table_of, series, mean, sd):
    step = first_step(fit_with(table_of(A=series)))
    assert float(step.mean()) == pytest.approx(mean, abs=0.005)
    assert float(step.std()) == pytest.approx(sd, rel=0.05)


def test_each_sampled_past_has_its_own_phase(table_of):
    fit = fit_with(table_of(A=[1.7, 1.6, 1.6]), pasts=[[1.55, 1.58, 1.6], [1.8, 1.7, 1.6]])
    recovering, declining = first_step(fit).to_numpy().reshape(2, -1).mean(axis=1)
    assert recovering == pytest.approx(1.65, abs=0.01)
    assert declining == pytest.approx(1.6 - tfr.decrement(1.6, **CURVE), abs=0.01)


def test_the_long_run_interval_is_the_papers(table_of):
    fit = fit_with(table_of(A=[1.3, 1.4, 1.6]), rho=0.906)
    last = tfr.quantiles(tfr.project(fit, 2400, 1, trajectories=8000)).iloc[-1]
    limits = last[["low_95", "low_80", "high_80", "high_95"]].tolist()
    assert limits == pytest.approx([1.68, 1.83, 2.37, 2.52], abs=0.02)


def test_trajectories_stay_within_the_bounds(table_of):
    paths = tfr.project(fit_with(table_of(A=[7.0, 6.9, 6.8]), sigma0=3.0), 2100, 1)
    assert 0 < paths.min() < 0.1
    assert 6.9 < paths.max() <= 7


def test_an_end_year_in_the_past_is_refused(table_of):
    with pytest.raises(ValueError, match=r"end_year is 1960.*1968"):
        tfr.project(fit_with(table_of(A=[5, 4, 3])), 1960, 1)


def test_a_fit_from_a_later_release_is_refused(table_of):
    fit = fit_with(table_of(A=[5, 4, 3]))
    fit.posterior.attrs["fertutils_format"] = 99
    with pytest.raises(ValueError, match="format 99"):
        tfr.project(fit, 2000, 1)
