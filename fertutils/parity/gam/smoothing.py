"""The penalised mode of a likelihood, with a smoothing parameter chosen for every penalty."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg

from fertutils.parity.gam.design import Prior

_FIRST_TAU, _TAU_RANGE = 0.05, (1e-7, 1e4)
_MAX_STEPS = 60
_UPDATES_A_STEP = 100

Hyperprior = Callable[[np.ndarray], np.ndarray]


class Mode(NamedTuple):
    """`root @ root.T` is the covariance of the normal approximation at `coefficients`."""

    coefficients: np.ndarray
    tau: np.ndarray
    root: np.ndarray
    converged: bool


def find_mode(
    prior: Prior,
    log_likelihood: Callable[[np.ndarray], float],
    derivatives: Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]],
    *,
    hyperprior: Hyperprior | None = None,
    tolerance: float,
) -> Mode:
    """Alternate Newton steps with fixed-point steps on the marginal likelihood of `tau`.

    `derivatives(coefficients, root)` gives the likelihood's gradient and information, and
    `hyperprior(tau)` the slope of the log prior of log `tau`. `tolerance` applies to the gain in
    log density and to the change in effective degrees of freedom.
    """
    smooths, size = prior.penalties.shape
    coefficients, tau = np.zeros(size), np.full(smooths, _FIRST_TAU)
    coefficients[0] = -2  # The intercept: about one woman in eight gives birth in a year.
    root, edof, gain = 0.01 * np.eye(size), np.inf, np.inf
    for _ in range(_MAX_STEPS):
        gradient, information = derivatives(coefficients, root)
        score_at_zero, proposed = gradient + information @ coefficients, tau
        for _ in range(_UPDATES_A_STEP):
            tau, previous = proposed, edof
            precision = prior.precision(tau)
            factor = linalg.cholesky(information + np.diag(precision), check_finite=False)
            root = linalg.lapack.dtrtri(factor)[0]
            target, variance = root @ (score_at_zero @ root), np.square(root).sum(axis=1)
            edof = size - precision @ variance
            proposed = _fellner_schall(prior, tau, target, 1 / precision - variance, hyperprior)
            # A tiny tau that is growing fast has yet to show in the degrees of freedom.
            stable = abs(edof - previous) < tolerance and all(proposed < (1.04 + tolerance) * tau)
            if stable or gain > size:  # Far from the mode, the curvature says little.
                break

        step = target - coefficients
        gain = step @ (gradient - precision * coefficients) / 2
        if stable and gain < tolerance:
            return Mode(target, tau, root, True)
        coefficients = _line_search(log_likelihood, precision, coefficients, step)
    return Mode(coefficients, tau, root, False)


def _fellner_schall(
    prior: Prior,
    tau: np.ndarray,
    mode: np.ndarray,
    variance_explained: np.ndarray,
    hyperprior: Hyperprior | None,
) -> np.ndarray:
    """The next `tau`: each smooth's roughness over the degrees of freedom spent on it."""
    shares = prior.penalties / tau[:, None]
    roughness, spent = shares @ mode**2, np.maximum(shares @ variance_explained, 1e-12)
    ratio = roughness / spent
    if hyperprior is not None:
        excess = 2 * (hyperprior(tau) - 1)
        upward, downward = 2 + np.maximum(excess, 0), np.maximum(-excess, 0)
        # Where the prior outweighs the data, a whole step would overshoot.
        length = (spent + downward) / (spent + 2 * downward)
        ratio = ((roughness + upward) / (spent + downward)) ** length
    return np.clip(tau * np.clip(ratio, 0.1, 10), *_TAU_RANGE)


def _line_search(
    log_likelihood: Callable[[np.ndarray], float],
    precision: np.ndarray,
    start: np.ndarray,
    step: np.ndarray,
) -> np.ndarray:
    def height(point: np.ndarray) -> float:
        return log_likelihood(point) - precision @ point**2 / 2

    floor = height(start)
    points = (start + step / 2**halvings for halvings in range(30))
    return next((point for point in points if height(point) >= floor), start)
