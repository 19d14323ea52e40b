"""A multinomial logit for weighted counts, as a Poisson GLM in statsmodels.

statsmodels' `MNLogit` ignores frequency weights, and can neither forbid a category in some cells
nor share a parameter between categories. A Poisson GLM with an intercept for each cell gives the
same fit. A thousand intercepts would be slow as columns, so they enter as an offset that makes
each cell's fitted counts sum to its total, and the GLM is refitted until that offset is stable.
"""

import warnings

import numpy as np
import statsmodels.api as sm
from scipy import linalg
from statsmodels.tools.sm_exceptions import PerfectSeparationWarning


def fit_multinomial(
    counts: np.ndarray, predictors: np.ndarray, cell: np.ndarray
) -> tuple[np.ndarray, int]:
    """The share of each row within its `cell`, and how many parameters the data identify."""

    def cell_sums(values: np.ndarray) -> np.ndarray:
        sums = np.zeros((cell.max() + 1, *values.shape[1:]))
        np.add.at(sums, cell, values)
        return sums[cell]

    totals, shares = cell_sums(counts), 1 / cell_sums(np.ones(len(cell)))
    basis = linalg.orth(predictors - cell_sums(shares[:, None] * predictors), rcond=1e-8)
    for _ in range(50):
        # Centred predictors leave the intercepts almost where they were, so few rounds are needed.
        centred = basis - cell_sums(shares[:, None] * basis)
        expected = totals * shares
        glm = sm.GLM(counts, centred, sm.families.Poisson(), exposure=expected, hasconst=False)
        with warnings.catch_warnings(action="ignore", category=PerfectSeparationWarning):
            fitted = np.maximum(glm.fit(tol=1e-2).mu, 1e-100)
        before, shares = shares, fitted / cell_sums(fitted)
        if counts @ np.log(shares / before) < 1e-8 * counts.sum():
            break
    return shares, basis.shape[1]
