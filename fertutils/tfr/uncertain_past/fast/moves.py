"""The moves of the Gibbs sampler. Each changes `countries` or `world` in place."""

from typing import Any

import numpy as np

from fertutils.tfr.uncertain_past.fast.density import (
    MEAN,
    SD,
    CountryData,
    country_density,
    kernel,
    total_density,
    world_density,
)

_ACCEPTANCE = 0.3
# Now and then a short or a long jump, for narrow places and for second modes.
_JUMPS = np.array([1.0, 1, 1, 1, 1, 1, 0.25, 4])
_GAMMAS = slice(2, 5)
# The directions, a step size for each, and the rate at which those sizes adapt.
Steps = tuple[np.ndarray, np.ndarray, float]


@kernel
def move_countries(
    countries: np.ndarray, world: np.ndarray, data: CountryData, steps: Steps, rng: Any
) -> None:
    """A Metropolis step along each of each country's directions. Columns past them stay."""
    directions, sizes, adaptation = steps
    width = directions.shape[-1]
    saved = np.empty(width)
    for c in range(len(countries)):
        current = country_density(countries, c, world, data)
        for j in range(width):
            jump = sizes[c, j] * _jump(rng)
            for k in range(width):
                saved[k] = countries[c, k]
                countries[c, k] += jump * directions[c, j, k]
            proposed = country_density(countries, c, world, data)
            accepted = proposed - current > -rng.standard_exponential()
            if accepted:
                current = proposed
            else:
                for k in range(width):
                    countries[c, k] = saved[k]
            sizes[c, j] *= 1 + adaptation * (accepted - _ACCEPTANCE)


@kernel
def move_world(
    countries: np.ndarray,
    world: np.ndarray,
    data: CountryData,
    prior: np.ndarray,
    block: np.ndarray,
    affected: np.ndarray,
    steps: Steps,
    rng: Any,
) -> None:
    """A Metropolis step along each direction. The countries' curves move with the world's."""
    directions, sizes, adaptation = steps
    current = total_density(countries, world, data, affected)
    for j in range(len(block)):
        saved, jump, log_ratio = world.copy(), sizes[j] * _jump(rng), 0.0
        for k, i in enumerate(block):
            world[i] += jump * directions[j, k]
            log_ratio += world_density(i, world[i], prior) - world_density(i, saved[i], prior)
        proposed = total_density(countries, world, data, affected) if log_ratio > -np.inf else 0
        accepted = proposed - current + log_ratio > -rng.standard_exponential()
        if accepted:
            current = proposed
        else:
            for i in block:
                world[i] = saved[i]
        sizes[j] *= 1 + adaptation * (accepted - _ACCEPTANCE)


def redraw_gamma_levels(
    countries: np.ndarray, world: np.ndarray, prior: np.ndarray, rng: Any
) -> None:
    """Only differences between gammas reach the data, so their common level follows the prior."""

    def shift(z: np.ndarray, sd: np.ndarray) -> np.ndarray:
        precision = np.sum(sd**-2)
        return rng.normal(-z @ (1 / sd) / precision, precision**-0.5)

    sd, (mean, scale) = world[SD:][_GAMMAS], prior[_GAMMAS, 2:].T
    countries[:, _GAMMAS] += shift(countries[:, _GAMMAS], sd)[:, None] / sd
    world[_GAMMAS] += shift((world[_GAMMAS] - mean) / scale, scale)


def redraw_world(countries: np.ndarray, world: np.ndarray, prior: np.ndarray, rng: Any) -> None:
    """Conjugate draws of the world's means and sds, which leave every curve as it is."""
    mean, sd, z = world[MEAN:SD], world[SD : 2 * SD], countries[:, :SD]
    values, (prior_mean, scale) = mean + sd * z, prior[MEAN:SD, 2:].T
    precision = scale**-2 + len(z) / sd**2
    centre = (prior_mean / scale**2 + values.sum(axis=0) / sd**2) / precision
    mean[:] = centre + rng.standard_normal(SD) / np.sqrt(precision)
    rate = scale**2 + ((values - mean) ** 2).sum(axis=0) / 2
    sd[:] = np.sqrt(rate / rng.standard_gamma(1 + len(z) / 2, SD))
    z[:] = (values - mean) / sd


@kernel
def _jump(rng: Any) -> float:
    """Symmetric, and seldom near zero, where a step would be accepted and gain nothing."""
    pick = int(rng.random() * 2 * len(_JUMPS))
    return (1 - 2 * (pick % 2)) * _JUMPS[pick // 2] * (1 + 0.3 * rng.standard_normal())
