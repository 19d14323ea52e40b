"""Fit the TFR model to a table, with or without uncertainty about the past."""

import logging
import warnings
from typing import Literal

import arviz as az
import pandas as pd
import xarray as xr

from fertutils import sampling
from fertutils.sampling.convergence import ConvergenceError, ConvergenceWarning
from fertutils.tfr.series import to_fit
from fertutils.tfr.three_phase import decline, recovery
from fertutils.tfr.uncertain_past.model import fit_by_gibbs
from fertutils.tfr.uncertain_past.sources import usable

_log = logging.getLogger(__name__)


def fit(
    table: pd.DataFrame,
    observations: pd.DataFrame | None = None,
    post_transition: Literal["hierarchical", "replacement"] = "hierarchical",
    *,
    seed: int = 1,
    draft: bool = False,
    effort: int = 1,
    sampler: Literal["auto", "gibbs"] = "auto",
) -> az.InferenceData:
    """The posterior of the three-phase model for every series in `table`.

    `post_transition="replacement"` gives the AR(1) of Alkema et al. (2011). With `observations`
    the true past is unknown, as in Liu and Raftery (2018), and is `posterior["tfr"]`. Their
    `bias` and `sd` columns are used if present, and otherwise come from `source_errors`.

    A known past is sampled by NUTS and, if that misses the convergence standard, by the Gibbs
    sampler that an uncertain past always uses. `sampler="gibbs"` goes straight there, which
    saves minutes on WPP 2024. `effort` multiplies the length of the chains.
    """
    if post_transition not in ("hierarchical", "replacement"):
        raise ValueError(
            f"post_transition is {post_transition!r}. Use 'hierarchical' or 'replacement'."
        )
    if effort < 1 or effort % 1:
        raise ValueError(f"effort is {effort}. Use a whole number from 1 up.")
    if sampler not in ("auto", "gibbs"):
        raise ValueError(f"sampler is {sampler!r}. Use 'auto' or 'gibbs'.")
    series = to_fit(table)
    ar1 = recovery.replacement_ar1(series) if post_transition == "replacement" else None
    rows = None if observations is None else usable(series, observations)
    result = None
    if rows is None and sampler == "auto":
        try:
            with warnings.catch_warnings(action="error", category=ConvergenceWarning):
                result = _fit_by_nuts(series, ar1 is None, seed, draft, int(effort))
        except (ConvergenceError, ConvergenceWarning):
            # NUTS seldom crosses between two modes of one country's curve.
            _log.warning("NUTS did not converge on this table, so the Gibbs sampler takes over.")
    if result is None:
        result = fit_by_gibbs(series, rows, ar1, seed, draft, int(effort))

    constants = series.to_dataset()
    if ar1 is not None:
        constants = constants.assign(mu=recovery.REPLACEMENT, rho=ar1.rho, recovery_sd=ar1.s)
    result.add_groups(constant_data=constants)
    result.posterior.coords["country"] = series["country"]
    return result


def _fit_by_nuts(
    series: xr.DataArray, hierarchical: bool, seed: int, draft: bool, effort: int
) -> az.InferenceData:
    """With the past known the two phases share no parameter, so each is sampled alone."""
    draws = 2000 * effort
    result = sampling.sample(
        decline.decline_model(series),
        report=decline.WORLD + decline.CURVE,
        seed=seed,
        draft=draft,
        tune=500,
        draws=draws,
    )
    if hierarchical:
        phase_3 = sampling.sample(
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
