"""The simulation study of Liu and Raftery: can the model find a past that we planted?"""

from typing import NamedTuple

import arviz as az
import numpy as np
import pandas as pd
import xarray as xr

from fertutils import sampling
from fertutils.tfr.uncertain_past.fast import density, gibbs
from fertutils.tfr.uncertain_past.observations import against, interpolate
from fertutils.tfr.uncertain_past.sources import with_errors


class Study(NamedTuple):
    """Each replicate is a copy of the country, and its number is its `country_code`."""

    truth: xr.DataArray
    observations: pd.DataFrame
    estimate: xr.DataArray


def simulation_study(
    fit: az.InferenceData, observations: pd.DataFrame, code: int | str, replicates: int, seed: int
) -> Study:
    """Plant posterior pasts of one country, observe each as its sources would, and refit.

    Each replicate estimates its biases afresh against the UN's series. The world stays at its
    posterior median, so that the replicates are independent and can share one run.
    """
    sampling.check_format(fit)
    rng, copies = np.random.default_rng(seed), np.arange(replicates)
    series = fit.constant_data["tfr"].sel(country_code=[code])
    real = with_errors(against(series, observations[observations["country_code"] == code]))
    pasts = sampling.spread_draws(fit.posterior[["tfr"]].sel(country_code=code), replicates)["tfr"]
    series = series.isel(country_code=0 * copies).assign_coords(country_code=copies)
    truth = series.copy(data=pasts.transpose("draw", "year").to_numpy())

    rows = real.iloc[np.tile(np.arange(len(real)), replicates)]
    rows = rows.assign(country_code=np.repeat(copies, len(real)))
    level = interpolate(truth.to_numpy(), series, rows)
    rows = with_errors(
        against(series, rows.assign(tfr=rng.normal(level + rows["bias"], rows["sd"])))
    )

    chain = gibbs.Chain(density.collapse(series, rows), series.values, _world(fit), [], [seed, 1])
    x, _ = gibbs.run([chain], warm_up=300, draws=500, sweeps_a_draw=2)
    estimate = truth.expand_dims(draw=x.shape[1]).copy(data=x[0, ..., density.PAST :])
    return Study(truth, rows, estimate)


def _world(fit: az.InferenceData) -> np.ndarray:
    if "mu_mean" not in fit.posterior or "tfr" not in fit.posterior:
        raise ValueError("The study needs a fit with observations and the hierarchical Phase III.")
    names = ["world_mean", "world_sd", *density.SCALARS]
    return np.hstack([fit.posterior[name].median(["chain", "draw"]) for name in names])
