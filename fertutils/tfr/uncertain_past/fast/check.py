"""The Gibbs sampler may run only if it would draw from the PyMC model as that now stands."""

import logging
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import xarray as xr
from scipy.special import logit

from fertutils.tfr.three_phase.model import CURVE, ROTATION
from fertutils.tfr.uncertain_past.fast.density import MU_Z, NOISE, PAST, RHO_Z, SD, U_PRIOR
from fertutils.tfr.uncertain_past.fast.target import WORLD_NAMES, Target

_log = logging.getLogger(__name__)


def verified(
    models: list[pm.Model], series: xr.DataArray, rows: pd.DataFrame | None
) -> Target | None:
    """The sampler's target if it is the product of `models`. Otherwise None, with a notice."""
    target = Target(series, rows)
    if reason := difference(models, target):
        _log.warning(
            "The model is not the one that the Gibbs sampler knows: %s. PyMC samples it instead, "
            "which may take much longer.",
            reason,
        )
        return None
    return target


def difference(models: list[pm.Model], target: Target) -> str | None:
    """The first way found in which the two differ."""
    states = target.probes()
    points = [_pymc_point(target, *state) for state in states]
    inputs = [variable for model in models for variable in model.value_vars]
    expected = {(name, np.ndim(value)) for name, value in points[0].items()}
    if odd := expected ^ {(variable.name, variable.ndim) for variable in inputs}:
        return f"the variables differ ({', '.join(sorted({name for name, _ in odd}))})"

    countries, world = (np.array([part]) for part in zip(*states, strict=True))
    ours = target.posterior(countries, world).isel(chain=0)
    if added := {v.name for model in models for v in model.deterministics} - set(ours):
        return f"it reports more ({', '.join(sorted(added))})"
    theirs = {name: model.replace_rvs_by_values([model[name]])[0]
              for model in models for name in ours if name in model}  # fmt: skip
    theirs["logp"] = sum(model.logp(jacobian=False) for model in models)
    with pytensor.config.change_flags(cxx=""):  # Compiling to C would cost more than it saves.
        evaluate = pm.compile(inputs, list(theirs.values()), mode="FAST_COMPILE")
    found = dict(zip(theirs, zip(*(evaluate(**p) for p in points), strict=True), strict=True))
    # PyMC undoes each transform with its own bounds, so a changed bound shows in the values.
    for name, values in ours.items():
        if (abs(values - np.array(found[name])) > 1e-6).any():
            return f"the range or the definition of {name} differs"

    # The sampler's density is of the sds, and PyMC's of the variances.
    is_sd = np.isin(WORLD_NAMES, ["world_sd", "first_sd"])
    densities = np.array([target.log_density(*s) - np.log(s[1][is_sd]).sum() for s in states])
    rounding = 1e-4 + 1e-7 * np.ptp(densities) + 1e-13 * abs(densities).max()
    if not np.ptp(densities - np.array(found["logp"])) < rounding:
        return "the densities differ"

    world[..., 2:SD] += 1  # One move takes the data to be blind to the gammas' common level.
    shifted = target.posterior(countries, world).isel(chain=0)
    if not all(np.allclose(ours[name], shifted[name]) for name in CURVE):
        return "the curve depends on the common level of the gammas"
    return None


def _pymc_point(target: Target, countries: np.ndarray, world: np.ndarray) -> dict[str, Any]:
    """A state of the sampler on PyMC's unbounded scale."""
    data, (low, high, mean, scale) = target.data, target.prior.T
    U = (countries[:, U_PRIOR] - data.lowest_U) / (data.highest_U - data.lowest_U)
    point = {
        "world_mean_z": ROTATION @ ((world - mean)[:SD] / scale[:SD]),
        "world_sd_squared_log__": 2 * np.log(world[SD:NOISE]),
        "first_mean": world[WORLD_NAMES == "first_mean"][0],
        "first_sd_squared_log__": 2 * np.log(world[WORLD_NAMES == "first_sd"][0]),
        "curve_z": countries[:, :U_PRIOR].T,
        "U_prior_interval__": logit(U),
        "mu_z": countries[:, MU_Z],
        "rho_z": countries[:, RHO_Z],
    }
    for i in np.flatnonzero(np.isfinite(high)):
        point[f"{WORLD_NAMES[i]}_interval__"] = logit((world[i] - low[i]) / (high[i] - low[i]))
    if not target.known:
        point["tfr_interval__"] = logit(countries[:, PAST:] / data.highest_tfr)
    return {name: np.asarray(value) for name, value in point.items()}
