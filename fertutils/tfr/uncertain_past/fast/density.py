"""The log density of `joint_model`, one country at a time, compiled for the Gibbs sampler.

The state is a matrix `countries`, with a row each, and a vector `world`. The constants name
their positions. Priors arrive as arguments, because Numba freezes whatever it finds in a global.
"""

import ctypes
import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numba.extending import get_cython_function_address

from fertutils.tfr.three_phase.curve import curve_parameters, decrement, noise_sd
from fertutils.tfr.three_phase.transition import BEFORE_DATA, Step

# In a country's row: five standardised curve parameters, these three, then the TFRs.
U_PRIOR, MU_Z, RHO_Z, PAST = range(5, 9)
# In the world: five means, five sds, then the scalars.
MEAN, SD, NOISE = 0, 5, 10
FIRST_MEAN, FIRST_SD, MU_MEAN, MU_SD, RHO_MEAN, RHO_SD, RECOVERY_SD = range(15, 22)

_probit = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(
    get_cython_function_address("scipy.special.cython_special", "ndtri")
)
kernel = njit(nogil=True, error_model="numpy")


class CountryData(NamedTuple):
    """The phases, the observations as the form h'f - f'Pf / 2 with P tridiagonal, and bounds."""

    step: np.ndarray
    start: np.ndarray
    early: np.ndarray
    diagonal: np.ndarray
    off_diagonal: np.ndarray
    linear: np.ndarray
    lowest_U: float
    highest_U: float
    highest_tfr: float


@njit(nogil=True, error_model="numpy", inline="always")
def country_density(countries: np.ndarray, c: int, world: np.ndarray, data: CountryData) -> float:
    """Levels 1 to 3 for country `c`, up to a constant."""
    U = countries[c, U_PRIOR if data.start[c] == BEFORE_DATA else PAST + data.start[c]]
    d, U, delta1, delta3, delta4 = curve_parameters(
        U, _pooled(countries, c, world, 0), _pooled(countries, c, world, 1),
        _pooled(countries, c, world, 2), _pooled(countries, c, world, 3),
        _pooled(countries, c, world, 4),
    )  # fmt: skip
    possible = data.lowest_U < countries[c, U_PRIOR] < data.highest_U
    squares = countries[c, MU_Z] ** 2 + countries[c, RHO_Z] ** 2
    for i in range(U_PRIOR):
        squares += countries[c, i] ** 2

    mu = rho = -1.0
    sds = 1.0  # One logarithm of a product is cheaper than a sum of logarithms.
    periods = countries.shape[1] - PAST
    for t in range(periods):
        f = countries[c, PAST + t]
        possible &= 0 < f < data.highest_tfr
        squares += f * (data.diagonal[c, t] * f - 2 * data.linear[c, t])
        if t == periods - 1 or data.step[c, t] == Step.NONE:
            continue
        following, step = countries[c, PAST + t + 1], data.step[c, t]
        squares += 2 * data.off_diagonal[c, t] * f * following
        if step == Step.PHASE_1:
            expected, sd = f, world[FIRST_SD]
        elif step == Step.PHASE_3:
            if mu < 0:
                mu = _truncated(countries[c, MU_Z], world[MU_MEAN], world[MU_SD], np.inf)
                rho = _truncated(countries[c, RHO_Z], world[RHO_MEAN], world[RHO_SD], 1.0)
            expected, sd = mu + rho * (f - mu), world[RECOVERY_SD]
        else:
            expected = f - decrement(f, d, U, delta1, delta3, delta4)
            if step == Step.FIRST:
                expected, sd = expected + world[FIRST_MEAN], world[FIRST_SD]
            else:
                sd = noise_sd(
                    f, data.early[t], world[NOISE], world[NOISE + 1], world[NOISE + 2],
                    world[NOISE + 3], world[NOISE + 4],
                )  # fmt: skip
        squares += ((following - expected) / sd) ** 2
        sds *= sd
    return -squares / 2 - math.log(sds) if possible else -np.inf


@kernel
def total_density(
    countries: np.ndarray, world: np.ndarray, data: CountryData, which: np.ndarray
) -> float:
    total = 0.0
    for c in which:
        total += country_density(countries, c, world, data)
    return total


@kernel
def world_density(i: int, value: float, prior: np.ndarray) -> float:
    """Level 4 for the world's parameter `i`, up to a constant. `prior` has a row for each."""
    low, high, mean, scale = prior[i, 0], prior[i, 1], prior[i, 2], prior[i, 3]
    if not low < value < high:
        return -np.inf
    if i < SD or i == FIRST_MEAN:
        return -(((value - mean) / scale) ** 2) / 2
    if i < NOISE or i == FIRST_SD:  # The inverse gamma on a variance, as a density of the sd.
        return -3 * math.log(value) - (scale / value) ** 2
    return 0.0


@kernel
def _truncated(z: float, mean: float, sd: float, upper: float) -> float:
    """The value on (0, upper) with the same quantile as the standard normal z."""
    root = math.sqrt(2)
    low, high = math.erfc(mean / sd / root) / 2, math.erfc((mean - upper) / sd / root) / 2
    return mean + sd * _probit(low + math.erfc(-z / root) / 2 * (high - low))


@njit(inline="always")
def _pooled(countries: np.ndarray, c: int, world: np.ndarray, i: int) -> float:
    return world[MEAN + i] + world[SD + i] * countries[c, i]
