"""The four-level model of Liu and Raftery, in which the true past is unknown."""

from typing import Any

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from scipy.special import ndtr, ndtri

from fertutils import sampling
from fertutils.sampling import cache, convergence
from fertutils.tfr.series import HIGHEST_TFR
from fertutils.tfr.three_phase import priors
from fertutils.tfr.three_phase.curve import curve_parameters
from fertutils.tfr.three_phase.decline import CURVE, WORLD, decline_model, open_model
from fertutils.tfr.three_phase.recovery import AR1, REPLACEMENT, VARIABLES, recovery_model
from fertutils.tfr.three_phase.transition import BEFORE_DATA, Step, layout
from fertutils.tfr.uncertain_past.fast import density, gibbs
from fertutils.tfr.uncertain_past.observations import interpolate

_MOST_DRAWS = 3000


def joint_model(series: xr.DataArray, rows: pd.DataFrame) -> pm.Model:
    """The UN's `series` fixes the phases. Only the observations in `rows` inform the TFR."""
    with open_model(series) as model:
        f = pm.Uniform("tfr", 0, HIGHEST_TFR, shape=series.shape)

        # Levels 2 to 4: the model of Part I, and a random walk for Phase I.
        decline_model(series, f)
        recovery_model(series, f)
        c, t = np.nonzero(layout(series).step == Step.PHASE_1)
        pm.Potential("phase_1", pm.logp(pm.Normal.dist(f[c, t], model["first_sd"]), f[c, t + 1]))

        # Level 1: each observation is the interpolated truth, plus a bias, plus an error.
        truth = interpolate(f, series, rows)
        pm.Normal("y", truth + rows["bias"].values, rows["sd"].values, observed=rows["tfr"].values)
    return model


def fit_by_gibbs(
    series: xr.DataArray,
    rows: pd.DataFrame | None,
    ar1: AR1 | None,
    seed: int,
    draft: bool,
    effort: int,
) -> az.InferenceData:
    """Sample `joint_model`, with Phase III fixed at `ar1` if that is given.

    Without `rows` the past stays at `series`, which leaves the model of Part I.
    Full chains that have not converged carry on, to at most three times their length.
    """
    exact = rows is None
    data = density.without_observations(series) if rows is None else density.collapse(series, rows)
    blocks = density.BLOCKS[:-1] if ar1 else density.BLOCKS
    report = [*([] if exact else ["tfr"]), *CURVE, *WORLD, *([] if ar1 else VARIABLES)]
    lengths = {"warm_up": 300, "draws": 1000, "sweeps_a_draw": 5 * effort}
    if draft:
        lengths = {"warm_up": 300, "draws": 300, "sweeps_a_draw": 1}

    def run() -> az.InferenceData:
        worlds = [_starting_world(ar1, [seed, i, 0]) for i in range(2 if draft else 4)]
        chains = [
            gibbs.Chain(data, series.values, world, blocks, [seed, i, 1], exact)
            for i, world in enumerate(worlds)
        ]
        x, w = gibbs.run(chains, **lengths)
        while True:
            fit = az.InferenceData(posterior=_named(x, w, series)[report])
            if draft or w.shape[1] >= _MOST_DRAWS or _has_converged(fit, report):
                return fit
            more = gibbs.run(chains, **lengths | {"warm_up": 0, "draws": 500})
            x, w = (np.concatenate(pair, axis=1) for pair in zip((x, w), more, strict=True))

    key = (cache.source_digest(gibbs.Chain), series, tuple(data), ar1, lengths)
    return sampling.checked_fit(key, run, report=report, seed=seed, draft=draft)


def _has_converged(fit: az.InferenceData, report: list[str]) -> bool:
    for name in reversed(report):  # The world's few parameters are slowest, and quick to check.
        convergence.measure(fit, [name])
        if convergence.shortfalls(fit):
            return False
    return True


def _starting_world(ar1: AR1 | None, seed: list[int]) -> np.ndarray:
    """Scattered over the middle of the priors, so that R-hat can show a failure to mix."""
    rng = np.random.default_rng(seed)

    def inside(bounds: dict[str, tuple[float, float]]) -> np.ndarray:
        low, high = np.array(list(bounds.values())).T
        return low + (high - low) * rng.uniform(0.25, 0.75, len(low))

    mean = rng.normal(priors.WORLD_MEAN, priors.WORLD_SCALE / 2)
    sd = priors.WORLD_SCALE * rng.uniform(0.7, 1.4, len(mean))
    first = np.array([priors.FIRST_MEAN, priors.FIRST_SCALE]) * rng.uniform(0.7, 1.4, 2)
    recovery = [REPLACEMENT, 1e-9, ar1.rho, 1e-9, ar1.s] if ar1 else inside(priors.RECOVERY)
    return np.concatenate([mean, sd, inside(priors.NOISE), first, recovery])


def _named(x: np.ndarray, w: np.ndarray, series: xr.DataArray) -> xr.Dataset:
    """The sampler's arrays as the variables of the PyMC model."""
    draw, country = ("chain", "draw"), ("chain", "draw", "country_code")
    mean, sd, scalars = np.split(w, [density.SD, density.NOISE], axis=-1)
    past, start = x[..., density.PAST :], layout(series).start
    U = np.where(start == BEFORE_DATA, x[..., density.UNSEEN], past[..., range(len(start)), start])
    pooled = (mean[..., [i]] + sd[..., [i]] * x[..., i] for i in range(len(priors.POOLED)))

    def truncated(z: int, centre: int, spread: int, upper: float) -> np.ndarray:
        loc, scale = w[..., [centre]], w[..., [spread]]
        low, high = ndtr(-loc / scale), ndtr((upper - loc) / scale)
        return loc + scale * ndtri(low + ndtr(x[..., z]) * (high - low))

    variables: dict[str, Any] = {
        "tfr": ((*country, "year"), np.where(series.isnull().values, np.nan, past)),
        "world_mean": ((*draw, "parameter"), mean),
        "world_sd": ((*draw, "parameter"), sd),
        "mu": (country, truncated(density.MU_Z, density.MU_MEAN, density.MU_SD, np.inf)),
        "rho": (country, truncated(density.RHO_Z, density.RHO_MEAN, density.RHO_SD, 1)),
        **{name: (draw, scalars[..., i]) for i, name in enumerate(density.SCALARS)},
        **{name: (country, v) for name, v in zip(CURVE, curve_parameters(U, *pooled), strict=True)},
    }
    coords: dict[Any, Any] = {
        **{dim: np.arange(size) for dim, size in zip(draw, x.shape, strict=False)},
        **{dim: series[dim].to_numpy() for dim in series.dims},
        "parameter": priors.POOLED,
    }
    return xr.Dataset(variables, coords)
