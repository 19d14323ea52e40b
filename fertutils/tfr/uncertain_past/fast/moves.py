"""One sweep of the Gibbs sampler. Every move changes `x` or `w` in place."""

import math
from typing import Any

import numpy as np

from fertutils.tfr.three_phase import priors
from fertutils.tfr.uncertain_past.fast.density import (
    MEAN,
    SD,
    Countries,
    country_density,
    kernel,
    world_prior,
)

_ACCEPTANCE = 0.3
# Now and then a short or a long stride, for narrow places and for second modes.
_STRIDES = np.array([1.0, 1, 1, 1, 1, 1, 0.25, 4])
_GAMMAS = (2, 3, 4)


@kernel
def move_countries(
    x: np.ndarray,
    w: np.ndarray,
    data: Countries,
    which: np.ndarray,
    directions: np.ndarray,
    sizes: np.ndarray,
    learning: float,
    rng: Any,
) -> None:
    """A Metropolis step along each of each country's directions. Columns past them stay."""
    width = directions.shape[-1]
    saved = np.empty(width)
    for c in which:
        current = country_density(x, c, w, data)
        for j in range(width):
            stride = sizes[c, j] * _stride(rng)
            for k in range(width):
                saved[k] = x[c, k]
                x[c, k] += stride * directions[c, j, k]
            proposed = country_density(x, c, w, data)
            accepted = proposed - current > -rng.standard_exponential()
            if accepted:
                current = proposed
            else:
                for k in range(width):
                    x[c, k] = saved[k]
            sizes[c, j] *= 1 + learning * (accepted - _ACCEPTANCE)


@kernel
def move_world(
    x: np.ndarray,
    w: np.ndarray,
    data: Countries,
    which: np.ndarray,
    parameters: np.ndarray,
    directions: np.ndarray,
    sizes: np.ndarray,
    learning: float,
    rng: Any,
) -> None:
    """A Metropolis step along each direction. The countries' curves move with the world's."""
    current = total_density(x, w, data, which)
    for j in range(len(parameters)):
        saved, stride, gain = w.copy(), sizes[j] * _stride(rng), 0.0
        for k, i in enumerate(parameters):
            w[i] += stride * directions[j, k]
            gain += world_prior(i, w[i]) - world_prior(i, saved[i])
        proposed = total_density(x, w, data, which) if gain > -np.inf else current
        accepted = proposed - current + gain > -rng.standard_exponential()
        if accepted:
            current = proposed
        else:
            for i in parameters:
                w[i] = saved[i]
        sizes[j] *= 1 + learning * (accepted - _ACCEPTANCE)


@kernel
def redraw_world(x: np.ndarray, w: np.ndarray, rng: Any) -> None:
    """Exact draws that leave every country's curve, and so the likelihood, as it is."""
    count = len(x)
    # Only differences between gammas matter, so their common level follows the prior:
    # first in each country, and then in the world.
    precision = excess = 0.0
    for i in _GAMMAS:
        precision += w[SD + i] ** -2
        excess += (w[MEAN + i] - priors.WORLD_MEAN[i]) / 3
    for c in range(count):
        level = rng.standard_normal() / math.sqrt(precision)
        for i in _GAMMAS:
            level -= x[c, i] / w[SD + i] / precision
        for i in _GAMMAS:
            x[c, i] += level / w[SD + i]
    level = priors.WORLD_SCALE[_GAMMAS[0]] * rng.standard_normal() / math.sqrt(3) - excess
    for i in _GAMMAS:
        w[MEAN + i] += level

    for i in range(SD):
        values = w[MEAN + i] + w[SD + i] * x[:, i]
        scale, variance = priors.WORLD_SCALE[i] ** 2, w[SD + i] ** 2
        precision = 1 / scale + count / variance
        centre = (priors.WORLD_MEAN[i] / scale + values.sum() / variance) / precision
        mean = centre + rng.standard_normal() / math.sqrt(precision)
        rate = scale + ((values - mean) ** 2).sum() / 2
        w[MEAN + i], w[SD + i] = mean, math.sqrt(rate / rng.standard_gamma(1 + count / 2))
        for c in range(count):
            x[c, i] = (values[c] - mean) / w[SD + i]


@kernel
def total_density(x: np.ndarray, w: np.ndarray, data: Countries, which: np.ndarray) -> float:
    total = 0.0
    for c in which:
        total += country_density(x, c, w, data)
    return total


@kernel
def _stride(rng: Any) -> float:
    """Symmetric, and seldom near zero, where a step would be accepted and gain nothing."""
    pick = int(rng.random() * 2 * len(_STRIDES))
    return (1 - 2 * (pick % 2)) * _STRIDES[pick // 2] * (1 + 0.3 * rng.standard_normal())
