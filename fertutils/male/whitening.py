"""Coordinates in which the posterior of a surface is nearly a standard normal.

Millions of births pin some combinations of coefficients down, while others are left to the
prior. A penalised fit finds those combinations, and how each responds to the smoothing weights
and the dispersion. It only guides the sampler: the posterior does not depend on it.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from fertutils.male.design import PRIOR_SD, Design

_MOST_ITERATIONS = 60
_TOLERANCE = 0.02


@dataclass(frozen=True)
class Whitening:
    """With the log weights `shift` away from `weights`, standard normal z gives coefficients

    centre + drift @ shift + axes @ (z * exp(stretch @ shift)).
    """

    weights: np.ndarray
    centre: np.ndarray
    drift: np.ndarray
    axes: np.ndarray
    stretch: np.ndarray

    def coefficients(self, weights: np.ndarray, z: np.ndarray) -> np.ndarray:
        shift = weights - self.weights
        return (
            self.centre + shift @ self.drift.T + (z * np.exp(shift @ self.stretch.T)) @ self.axes.T
        )


def whiten(design: Design) -> Whitening:
    """Alternate Fisher scoring for the coefficients with fixed-point steps for the weights."""
    count = len(design.penalty_names)
    # A row for each single age of each cell.
    basis = np.kron(design.age_basis, design.year_basis)[design.place]
    of_sex = np.eye(design.sex.max() + 1)[design.sex]
    weights = np.concatenate([np.zeros(count), np.full(of_sex.shape[1], 4.0)])
    centre = _rough_fit(design, basis)
    for _ in range(_MOST_ITERATIONS):
        penalties = design.penalties * np.exp(weights[:count])
        prior = penalties.sum(axis=1) + design.level_precision
        mean, slopes = _expected_births(design, basis, centre)
        extra = np.exp(-weights[count:])[design.sex]
        variance, residual = 1 / mean + extra, design.births / mean - 1
        rows = slopes / np.sqrt(variance)[:, None]
        precision = rows.T @ rows + np.diag(prior)
        covariance = linalg.inv(precision)
        score = slopes.T @ (residual / variance) - prior * centre
        step = covariance @ score
        step /= max(1, np.abs(basis @ step).max())
        centre = centre + step

        # A weight is right when its sum of squares equals the degrees of freedom behind it.
        overdispersed = of_sex * (extra / variance)[:, None]
        unspent = max(0.05, 1 - (1 - prior * covariance.diagonal()).sum() / len(mean))
        freedom = np.concatenate(
            [(1 / prior - covariance.diagonal()) @ penalties, unspent * overdispersed.sum(axis=0)]
        )
        squares = np.concatenate(
            [centre**2 @ penalties, (residual - slopes @ step) ** 2 / variance @ overdispersed]
        )
        pull = 2 * (weights - design.prior_means) / PRIOR_SD**2
        ratio = (freedom + np.maximum(-pull, 0) + 0.5) / (squares + np.maximum(pull, 0) + 0.5)
        move = np.log(ratio).clip(-1, 1)
        if max(np.abs(move).max(), np.abs(slopes @ step).max()) < _TOLERANCE:
            break
        weights = weights + move

    # Unequal multiples keep apart the directions that different penalties govern.
    _, axes = linalg.eigh(np.diag(penalties @ np.linspace(1, 2, count)), precision)
    information = overdispersed / variance[:, None]
    drift = [-penalties * centre[:, None], slopes.T @ (information * residual[:, None])]
    shares = [axes.T**2 @ penalties, (slopes @ axes).T ** 2 @ information]
    return Whitening(weights, centre, covariance @ np.hstack(drift), axes, -np.hstack(shares) / 2)


def _rough_fit(design: Design, basis: np.ndarray) -> np.ndarray:
    """A lightly smoothed fit to the log rates, taken as level within each group."""
    rate = (design.births + 0.5) / np.bincount(design.cell, design.exposure)
    prior = design.penalties.sum(axis=1) + design.level_precision
    return linalg.solve(basis.T @ basis + np.diag(prior), basis.T @ np.log(rate)[design.cell])


def _expected_births(
    design: Design, basis: np.ndarray, coefficients: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's mean, and the slopes of its log in the coefficients."""
    by_age = design.exposure * np.exp(basis @ coefficients)
    mean = np.bincount(design.cell, by_age)
    shares = sparse.csr_array((by_age / mean[design.cell], (design.cell, np.arange(len(by_age)))))
    return mean, shares @ basis
