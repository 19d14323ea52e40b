"""The prior, and the change of variables of `gam.whitening`, with their gradients."""

import numba
import numpy as np

from fertutils.parity.gam.design import Prior
from fertutils.parity.gam.whitening import Whitening
from fertutils.parity.pooling.fast.likelihood import Packed, compiled, log_likelihood


# One call takes the GIL once. Not cached: Numba's cache would miss an edit to the other file.
@numba.njit(nogil=True)
def log_density(
    point: np.ndarray, whitening: Whitening, prior: Prior, data: Packed
) -> tuple[float, np.ndarray]:
    """The log posterior of a point in the sampler's space, up to a constant, and its gradient."""
    coefficients, tau, states = to_model(point, whitening)
    value, slope, _ = log_likelihood(coefficients, data)
    prior_value, prior_slope, by_tau = log_prior(coefficients, tau, prior)
    _add(slope, 1.0, prior_slope)
    return _chain_rule(value + prior_value, slope, by_tau, tau, states, whitening)


@compiled
def log_prior(
    coefficients: np.ndarray, tau: np.ndarray, prior: Prior
) -> tuple[float, np.ndarray, np.ndarray]:
    """The value, up to a constant, and its gradients in the coefficients and in `tau`."""
    precision = prior.unpenalised.copy()
    for smooth in range(len(tau)):
        _add(precision, 1 / tau[smooth], prior.penalties[smooth])
    value, slope, by_precision = 0.0, np.empty(len(precision)), np.empty(len(precision))
    for row in range(len(precision)):
        slope[row] = -precision[row] * coefficients[row]
        value += (np.log(precision[row]) + slope[row] * coefficients[row]) / 2
        by_precision[row] = (1 / precision[row] - coefficients[row] ** 2) / 2
    by_tau = np.empty(len(tau))
    for smooth in range(len(tau)):
        value -= (tau[smooth] / prior.tau_sd) ** 2 / 2
        by_inverse = _dot(prior.penalties[smooth], by_precision)
        by_tau[smooth] = -by_inverse / tau[smooth] ** 2 - tau[smooth] / prior.tau_sd**2
    return value, slope, by_tau


@compiled
def to_model(point: np.ndarray, whitening: Whitening) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The coefficients and `tau`, and the state of each move, which the gradient needs."""
    size, knee = len(whitening.mode), whitening.knee
    tau = knee * np.logaddexp(0, np.log(np.expm1(whitening.tau / knee)) + point[size:])
    white, excess = point[:size].copy(), whitening.tau / tau - 1
    states = np.empty((len(whitening.smooth), 5))
    for move in range(len(states)):
        # The precision and mean in this direction, before and after this smooth has moved.
        smooth, precision, score = whitening.smooth[move], 1.0, 0.0
        for earlier in range(smooth):
            precision += excess[earlier] * whitening.prior_part[move, earlier]
            score -= excess[earlier] * whitening.shrinkage[move, earlier]
        new_precision = precision + excess[smooth] * whitening.prior_part[move, smooth]
        mean = score / precision
        new_mean = (score - excess[smooth] * whitening.shrinkage[move, smooth]) / new_precision

        before = _dot(whitening.directions[move], white)
        residual = (before - mean) * np.sqrt(precision / new_precision)
        _add(white, new_mean + residual - before, whitening.directions[move])
        states[move] = precision, new_precision, mean, new_mean, residual
    coefficients = whitening.mode.copy()
    for row in range(size):
        coefficients[row] += _dot(whitening.root[row, row:], white[row:])
    return coefficients, tau, states


@compiled
def _chain_rule(
    value: float,
    slope: np.ndarray,
    by_tau: np.ndarray,
    tau: np.ndarray,
    states: np.ndarray,
    whitening: Whitening,
) -> tuple[float, np.ndarray]:
    """Add the Jacobian to a log posterior, and carry its gradient back through the moves."""
    size = len(slope)
    gradient, by_excess = np.zeros(size + len(tau)), np.zeros(len(tau))
    by_white = gradient[:size]
    for row in range(size):
        _add(by_white[row:], slope[row], whitening.root[row, row:])

    for move in range(len(states) - 1, -1, -1):
        precision, new_precision, mean, new_mean, residual = states[move]
        stretch = np.sqrt(precision / new_precision)
        value += np.log(stretch)
        along = _dot(whitening.directions[move], by_white)
        _add(by_white, (stretch - 1) * along, whitening.directions[move])
        by_part = -(along * (new_mean + residual / 2) + 0.5) / new_precision
        by_shrinkage = -along / new_precision
        for smooth in range(whitening.smooth[move], -1, -1):
            by_excess[smooth] += by_part * whitening.prior_part[move, smooth]
            by_excess[smooth] += by_shrinkage * whitening.shrinkage[move, smooth]
            if smooth == whitening.smooth[move]:  # Earlier smooths also set the starting state.
                by_part += (along * (stretch * mean + residual / 2) + 0.5) / precision
                by_shrinkage += along * stretch / precision

    for smooth in range(len(tau)):
        total = by_tau[smooth] - by_excess[smooth] * whitening.tau[smooth] / tau[smooth] ** 2
        steepness = -np.expm1(-tau[smooth] / whitening.knee)
        value += np.log(steepness)
        gradient[size + smooth] = total * whitening.knee * steepness + 1 - steepness
    return value, gradient


@compiled
def _dot(one: np.ndarray, other: np.ndarray) -> float:
    total = 0.0
    for i in range(len(one)):
        total += one[i] * other[i]
    return total


@compiled
def _add(target: np.ndarray, multiple: float, vector: np.ndarray) -> None:
    for i in range(len(target)):
        target[i] += multiple * vector[i]
