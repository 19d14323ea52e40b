"""Phase II: the hierarchical model of the fertility decline."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from scipy.linalg import block_diag, helmert

from fertutils.tfr.three_phase import priors
from fertutils.tfr.three_phase.curve import curve_parameters, decrement, noise_sd
from fertutils.tfr.three_phase.transition import BEFORE_DATA, Step, layout

CURVE = ["d", "U", "delta1", "delta3", "delta4"]
WORLD = ["world_mean", "world_sd", *priors.NOISE, "first_mean", "first_sd"]

# Only differences between the gammas reach the likelihood. Turning their common level onto its
# own axis leaves the prior as it is, and spares the sampler a long diagonal ridge.
_ROTATION = block_diag(np.eye(2), helmert(3, full=True))


def decline_model(series: xr.DataArray, f: Any = None) -> pm.Model:
    """Equations (1) to (5) of Alkema et al. `f` replaces the series when the past is uncertain."""
    with open_model(series) as model:
        f = pm.Data("f", series.fillna(0).values) if f is None else f
        country, period, first, early, start = _step_data(series)

        # The world: a mean and a spread for each of the five curve parameters.
        shift = pm.Normal("world_shift", dims="parameter") @ _ROTATION
        mean = _record("world_mean", priors.WORLD_MEAN + priors.WORLD_SCALE * shift, "parameter")
        sd = _inverse_gamma_sd("world_sd", priors.WORLD_SCALE, "parameter")

        # Each country: a draw from the world. U is read off the series if the start was seen.
        pooled = mean[:, None] + sd[:, None] * pm.Normal("z", dims=("parameter", "country_code"))
        unseen = pm.Uniform("unseen_start", *priors.UNSEEN_START, dims="country_code")
        U = pt.where(pt.eq(start, BEFORE_DATA), unseen, f[np.arange(len(series)), start])
        curve = curve_parameters(U, *(pooled[i] for i in range(5)))
        curve = tuple(_record(*named, "country_code") for named in zip(CURVE, curve, strict=True))

        # The distortions: the first step of a decline has its own mean and sd.
        noise = [pm.Uniform(name, *bounds) for name, bounds in priors.NOISE.items()]
        first_mean = pm.Normal("first_mean", priors.FIRST_MEAN, priors.FIRST_SCALE)
        first_sd = _inverse_gamma_sd("first_sd", priors.FIRST_SCALE)

        now, following = f[country, period], f[country, period + 1]
        expected = now - decrement(now, *(p[country] for p in curve)) + first * first_mean
        spread = pt.where(first, first_sd, noise_sd(now, early, *noise))
        pm.Potential("phase_2", pm.logp(pm.Normal.dist(expected, spread), following))
    return model


def open_model(series: xr.DataArray) -> pm.Model:
    """The model being built, so that phases can be joined, or else a new one."""
    coords = {"country_code": series["country_code"].to_numpy(), "parameter": priors.POOLED}
    return pm.Model.get_context(False) or pm.Model(coords=coords, check_bounds=False)


def _step_data(series: xr.DataArray) -> list[Any]:
    """Where the Phase II steps are. As `pm.Data`, so that another cut-off needs no compiling."""
    plan = layout(series)
    country, period = np.nonzero(np.isin(plan.step, [Step.FIRST, Step.PHASE_2]))
    columns = {
        "step_country": country,
        "step_period": period,
        "step_is_first": (plan.step[country, period] == Step.FIRST).astype(float),
        "step_is_early": plan.early[period].astype(float),
        "start": plan.start,
    }
    return [pm.Data(name, values) for name, values in columns.items()]


def _record(name: str, value: Any, dims: str | None) -> Any:
    return pm.Deterministic(name, value, dims=dims)


def _inverse_gamma_sd(name: str, scale: Any, dims: str | None = None) -> Any:
    variance = pm.InverseGamma(f"{name}_squared", alpha=1, beta=scale**2, dims=dims)
    return _record(name, pt.sqrt(variance), dims)
