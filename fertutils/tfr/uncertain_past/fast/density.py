"""The log density of `joint.joint_model`, one country at a time, compiled for the sampler.

A country is a row of `x`, and the world is the vector `w`. The constants name their positions.
"""

import ctypes
import math
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numba import njit
from numba.extending import get_cython_function_address

from fertutils.tfr.series import HIGHEST_TFR
from fertutils.tfr.three_phase import priors
from fertutils.tfr.three_phase.curve import curve_parameters, decrement, noise_sd
from fertutils.tfr.three_phase.transition import BEFORE_DATA, Step, layout
from fertutils.tfr.uncertain_past.observations import position

# In a country's row: five standardised curve parameters, these three, then the TFRs.
UNSEEN, MU_Z, RHO_Z, PAST = range(5, 9)
# In the world: five means, five sds, then the scalars.
MEAN, SD, NOISE = 0, 5, 10
FIRST_MEAN, FIRST_SD, MU_MEAN, MU_SD, RHO_MEAN, RHO_SD, RECOVERY_SD = range(15, 22)
SCALARS = [*priors.NOISE, "first_mean", "first_sd", *priors.RECOVERY]
# The curves, the noise and Phase III.
BLOCKS = np.split(np.arange(RECOVERY_SD + 1), [NOISE, MU_MEAN])

_LOW, _HIGH = np.array(
    [(-np.inf, np.inf)] * 5
    + [(0, np.inf)] * 5
    + [*priors.NOISE.values(), (-np.inf, np.inf), (0, np.inf), *priors.RECOVERY.values()]
).T.copy()
_probit = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(
    get_cython_function_address("scipy.special.cython_special", "ndtri")
)
kernel = njit(nogil=True, error_model="numpy")


class Countries(NamedTuple):
    """The phases, and all observations as the quadratic form h'f - f'Pf / 2, P tridiagonal."""

    step: np.ndarray
    start: np.ndarray
    early: np.ndarray
    diagonal: np.ndarray
    beside: np.ndarray
    linear: np.ndarray


def collapse(series: xr.DataArray, rows: pd.DataFrame) -> Countries:
    """An observation touches two neighbouring periods, so any number cost the same."""
    country, left, weight = position(series, rows)
    precision, value = rows["sd"].to_numpy() ** -2, (rows["tfr"] - rows["bias"]).to_numpy()
    # A period outside a country's series is joined to nothing. This parks it near 5.
    diagonal = series.isnull().to_numpy().astype(float)
    beside, linear = np.zeros(series.shape), 5 * diagonal
    for period, share in [(left, 1 - weight), (left + 1, weight)]:
        np.add.at(diagonal, (country, period), precision * share**2)
        np.add.at(linear, (country, period), precision * share * value)
    np.add.at(beside, (country, left), precision * weight * (1 - weight))
    return Countries(*map(np.ascontiguousarray, (*layout(series), diagonal, beside, linear)))


def without_observations(series: xr.DataArray) -> Countries:
    """For a past that is held fixed. As in Part I, steps of Phase I then tell us nothing."""
    step, start, early = map(np.ascontiguousarray, layout(series))
    step = np.where(step == Step.PHASE_1, Step.NONE, step).astype(step.dtype)
    return Countries(step, start, early, *np.zeros((3, *series.shape)))


@njit(nogil=True, error_model="numpy", inline="always")
def country_density(x: np.ndarray, c: int, w: np.ndarray, data: Countries) -> float:
    """Levels 1 to 3 for country `c`, up to a constant."""
    U = x[c, UNSEEN] if data.start[c] == BEFORE_DATA else x[c, PAST + data.start[c]]
    d, U, delta1, delta3, delta4 = curve_parameters(
        U, _pooled(x, c, w, 0), _pooled(x, c, w, 1), _pooled(x, c, w, 2),
        _pooled(x, c, w, 3), _pooled(x, c, w, 4),
    )  # fmt: skip
    possible = priors.UNSEEN_START[0] < x[c, UNSEEN] < priors.UNSEEN_START[1] and U > delta4
    squares = x[c, MU_Z] ** 2 + x[c, RHO_Z] ** 2
    for i in range(UNSEEN):
        squares += x[c, i] ** 2

    mu = rho = -1.0
    sds = 1.0  # One logarithm of a product is cheaper than a sum of logarithms.
    periods = x.shape[1] - PAST
    for t in range(periods):
        f = x[c, PAST + t]
        possible &= 0 < f < HIGHEST_TFR
        squares += f * (data.diagonal[c, t] * f - 2 * data.linear[c, t])
        if t == periods - 1:
            break
        following, step = x[c, PAST + t + 1], data.step[c, t]
        squares += 2 * data.beside[c, t] * f * following
        if step == Step.NONE:
            continue
        if step == Step.PHASE_1:
            expected, sd = f, w[FIRST_SD]
        elif step == Step.PHASE_3:
            if mu < 0:
                mu = truncated(x[c, MU_Z], w[MU_MEAN], w[MU_SD], np.inf)
                rho = truncated(x[c, RHO_Z], w[RHO_MEAN], w[RHO_SD], 1.0)
            expected, sd = mu + rho * (f - mu), w[RECOVERY_SD]
        else:
            expected = f - decrement(f, d, U, delta1, delta3, delta4)
            if step == Step.FIRST:
                expected, sd = expected + w[FIRST_MEAN], w[FIRST_SD]
            else:
                sd = noise_sd(
                    f, data.early[t], w[NOISE], w[NOISE + 1], w[NOISE + 2], w[NOISE + 3],
                    w[NOISE + 4],
                )  # fmt: skip
        squares += ((following - expected) / sd) ** 2
        sds *= sd
    return -squares / 2 - math.log(sds) if possible else -np.inf


@kernel
def world_prior(i: int, value: float) -> float:
    """Level 4 for the world's parameter `i`, up to a constant."""
    if not _LOW[i] < value < _HIGH[i]:
        return -np.inf
    if i < SD:
        return -(((value - priors.WORLD_MEAN[i]) / priors.WORLD_SCALE[i]) ** 2) / 2
    if i == FIRST_MEAN:
        return -(((value - priors.FIRST_MEAN) / priors.FIRST_SCALE) ** 2) / 2
    if i < NOISE or i == FIRST_SD:  # The inverse gamma on a variance, as a density of the sd.
        scale = priors.WORLD_SCALE[i - SD] if i < NOISE else priors.FIRST_SCALE
        return -3 * math.log(value) - (scale / value) ** 2
    return 0.0


@kernel
def truncated(z: float, mean: float, sd: float, upper: float) -> float:
    """The value on (0, upper) with the same quantile as the standard normal z."""
    low, high = _normal_cdf(-mean / sd), _normal_cdf((upper - mean) / sd)
    return mean + sd * _probit(low + _normal_cdf(z) * (high - low))


@kernel
def _normal_cdf(z: float) -> float:
    return math.erfc(-z / math.sqrt(2)) / 2


@njit(inline="always")
def _pooled(x: np.ndarray, c: int, w: np.ndarray, i: int) -> float:
    return w[MEAN + i] + w[SD + i] * x[c, i]
