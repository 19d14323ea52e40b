"""Fit the TFR model to a table, with or without uncertainty about the past."""

import warnings
from typing import Any, Literal

import arviz as az
import pandas as pd
import pymc as pm
import xarray as xr

from fertutils import sampling
from fertutils.convergence import ConvergenceError, ConvergenceWarning
from fertutils.tfr import decline, recovery
from fertutils.tfr.joint import fit_uncertain_past
from fertutils.tfr.series import to_fit
from fertutils.tfr.sources import usable


def fit(
    table: pd.DataFrame,
    observations: pd.DataFrame | None = None,
    post_transition: Literal["hierarchical", "replacement"] = "hierarchical",
    *,
    seed: int = 1,
    draft: bool = False,
    effort: int = 1,
) -> az.InferenceData:
    """The posterior of the three-phase model for every series in `table`.

    `post_transition="replacement"` gives the AR(1) of Alkema et al. (2011). With `observations`
    the true past is unknown, as in Liu and Raftery (2018), and is `posterior["tfr"]`. Their
    `bias` and `sd` columns are used if present, and otherwise come from `source_errors`.
    Chains that miss the convergence standard are lengthened, up to a point. `effort` multiplies
    their length, for a fit that still misses it.
    """
    if post_transition not in ("hierarchical", "replacement"):
        raise ValueError(
            f"post_transition is {post_transition!r}. Use 'hierarchical' or 'replacement'."
        )
    if effort < 1 or effort % 1:
        raise ValueError(f"effort is {effort}. Use a whole number from 1 up.")
    series = to_fit(table)
    ar1 = recovery.replacement_ar1(series) if post_transition == "replacement" else None
    if observations is None:
        result = _fit_known_past(series, ar1 is None, seed, draft, int(effort))
    else:
        result = fit_uncertain_past(
            series, usable(series, observations), ar1, seed, draft, int(effort)
        )

    constants = series.to_dataset()
    if ar1 is not None:
        constants = constants.assign(mu=recovery.REPLACEMENT, rho=ar1.rho, recovery_sd=ar1.s)
    result.add_groups(constant_data=constants)
    result.posterior.coords["country"] = series["country"]
    return result


def _fit_known_past(
    series: xr.DataArray, hierarchical: bool, seed: int, draft: bool, effort: int
) -> az.InferenceData:
    """With the past known the two phases share no parameter, so each is sampled alone."""
    draws = 2000 * effort
    result = _sample(
        decline.decline_model(series),
        report=decline.WORLD + decline.CURVE,
        seed=seed,
        draft=draft,
        tune=500,
        draws=draws,
    )
    if hierarchical:
        phase_3 = _sample(
            recovery.recovery_model(series),
            report=recovery.VARIABLES,
            seed=seed + 1,
            draft=draft,
            draws=draws,
            target_accept=0.95,
        )
        result.posterior.update(phase_3.posterior)
        result.sample_stats["diverging"] |= phase_3.sample_stats["diverging"]
    return result


def _sample(model: pm.Model, *, draws: int, **options: Any) -> az.InferenceData:
    """Editions with many small territories mix more slowly, so a miss gets one longer run."""
    try:
        with warnings.catch_warnings(action="error", category=ConvergenceWarning):
            return sampling.sample(model, draws=draws, **options)
    except (ConvergenceError, ConvergenceWarning):
        return sampling.sample(model, draws=2 * draws, **options)
