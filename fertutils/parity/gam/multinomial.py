"""A multinomial logit for weighted counts, as a statsmodels model.

statsmodels' own `MNLogit` ignores frequency weights, and can neither forbid a category in some
cells nor share a parameter between categories.
"""

from typing import Any

import numpy as np
from statsmodels.base.model import LikelihoodModel


class WeightedMultinomial(LikelihoodModel):
    """A row for each possible category of each cell: its count, its predictors and its `cell`.

    The rows of a cell must be adjacent. Predictors are replaced by an orthogonal basis of what
    varies within cells, so the number of parameters is the number that the data can identify.
    """

    def __init__(self, counts: np.ndarray, predictors: np.ndarray, cell: np.ndarray) -> None:
        is_start = np.diff(cell, prepend=cell[0] - 1) != 0
        self.starts, self.cell = np.flatnonzero(is_start), np.cumsum(is_start) - 1
        contrasts = predictors - predictors[self.starts[self.cell]]
        basis, sizes, _ = np.linalg.svd(contrasts, full_matrices=False)
        super().__init__(counts, basis[:, sizes > 1e-8 * sizes[0]], hasconst=False)
        self.totals = self._cell_sums(counts)

    def predict(self, params: np.ndarray, *_: Any) -> np.ndarray:
        """The probability of each row within its cell."""
        return np.exp(self._log_probabilities(params))

    def loglike(self, params: np.ndarray) -> float:
        return float(self.endog @ self._log_probabilities(params))

    def score(self, params: np.ndarray) -> np.ndarray:
        return (self.endog - self.totals * self.predict(params)) @ self.exog

    def hessian(self, params: np.ndarray) -> np.ndarray:
        chance = self.predict(params)[:, None]
        centred = self.exog - self._cell_sums(chance * self.exog)
        return -centred.T @ (self.totals[:, None] * chance * centred)

    def fit(self, **options: Any) -> Any:
        """By trust region, which copes with the empty cells of the youngest ages."""
        solver = {"method": "minimize", "min_method": "trust-exact", "gtol": 1e-9, "maxiter": 200}
        start = np.zeros(self.exog.shape[1])
        quiet = {"disp": False, "skip_hessian": True, "warn_convergence": False}
        return super().fit(start, **solver | quiet | {"initial_trust_radius": 100.0} | options)

    def _log_probabilities(self, params: np.ndarray) -> np.ndarray:
        log_odds = self.exog @ params
        return log_odds - np.logaddexp.reduceat(log_odds, self.starts)[self.cell]

    def _cell_sums(self, values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, self.starts)[self.cell]
