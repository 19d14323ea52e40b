"""The penalised mode of a likelihood, with a smoothing parameter chosen for every penalty."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg

from fertutils.parity.gam.design import PRIOR_SD, Design

_TAU_RANGE = (1e-7, 1e4)
_MAX_STEPS = 60
_UPDATES_A_STEP = 12


class Mode(NamedTuple):
    """`root @ root.T` is the covariance of the normal approximation at `coefficients`."""

    coefficients: np.ndarray
    tau: np.ndarray
    root: np.ndarray
    edof: float
    converged: bool


def find_mode(
    design: Design,
    log_likelihood: Callable[[np.ndarray], float],
    expand: Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]],
    coefficients: np.ndarray,
    tau: np.ndarray,
    *,
    hyperprior: bool,
    tolerance: float,
) -> Mode:
    """Alternate Newton steps with fixed-point steps on the marginal likelihood of `tau`.

    `expand(coefficients, root)` gives the likelihood's gradient and information. With
    `hyperprior` the target is the mode of log `tau` under its half-normal prior. `tolerance`
    applies to the gain in log density and to the change in effective degrees of freedom.
    """
    root, edof, gain = 0.01 * np.eye(design.size), np.inf, np.inf
    for _ in range(_MAX_STEPS):
        gradient, information = expand(coefficients, root)
        pull, proposed = gradient + information @ coefficients, tau
        for _ in range(_UPDATES_A_STEP):
            tau, previous = proposed, edof
            precision = design.precision(tau)
            factor = linalg.cholesky(information + np.diag(precision), check_finite=False)
            root = linalg.lapack.dtrtri(factor)[0]
            target, variance = root @ (pull @ root), np.square(root).sum(axis=1)
            edof = design.size - precision @ variance
            proposed = _update(design, tau, target, 1 / precision - variance, hyperprior)
            if settled := abs(edof - previous) < tolerance and _is_still(tau, proposed, tolerance):
                break
            if gain > design.size:  # Too far from the mode for its curvature to say anything.
                break

        step = target - coefficients
        gain = step @ (gradient - precision * coefficients) / 2
        if settled and gain < tolerance:
            return Mode(target, tau, root, edof, True)
        coefficients = _climb(log_likelihood, precision, coefficients, step)
    return Mode(coefficients, tau, root, edof, False)


def _update(
    design: Design, tau: np.ndarray, mode: np.ndarray, learnt: np.ndarray, hyperprior: bool
) -> np.ndarray:
    """The Fellner-Schall rule: roughness over the degrees of freedom that were spent on it."""
    shares = design.penalties / tau[:, None]
    roughness, spent = shares @ mode**2, np.maximum(shares @ learnt, 1e-12)
    if hyperprior:
        roughness, spent = roughness + 2, spent + 2 * (tau / PRIOR_SD) ** 2
    return np.clip(tau * np.clip(roughness / spent, 0.1, 10), *_TAU_RANGE)


def _is_still(tau: np.ndarray, proposed: np.ndarray, tolerance: float) -> bool:
    """A tiny `tau` that is growing fast has yet to show in the degrees of freedom."""
    return bool((proposed < (1.04 + tolerance) * tau).all())


def _climb(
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
