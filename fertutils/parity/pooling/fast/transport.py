"""A change of variables under which the posterior is close to a standard normal.

Given the smoothing parameters, the coefficients are nearly normal. We whiten them at the mode.
As a smoothing parameter moves, we stretch and shift the directions that its penalty governs,
as a normal posterior would. That removes the funnel between a smooth and its variance. The
Jacobian is exact, so a poor approximation costs time and never accuracy.
"""

from typing import NamedTuple

import numba
import numpy as np
from scipy import linalg

from fertutils.parity.gam.design import PRIOR_SD, Design
from fertutils.parity.gam.smoothing import find_mode
from fertutils.parity.pooling.fast.likelihood import Packed, compiled, log_likelihood

_NUDGE = 1e-4
# Below this `tau` is sampled on a log scale. Above it, its prior would be a wall on that scale.
_KNEE = 4.0


class Transport(NamedTuple):
    mode: np.ndarray
    root: np.ndarray  # Upper triangular.
    tau: np.ndarray
    penalties: np.ndarray
    unpenalised: np.ndarray
    directions: np.ndarray  # Unit rows, in the whitened space.
    smooth: np.ndarray  # The smoothing parameter that moves each direction.
    prior_part: np.ndarray  # Each penalty's share of the precision in each direction.
    shrinkage: np.ndarray  # Each penalty's pull on the mode in each direction.


def build(design: Design, data: Packed, start: np.ndarray) -> Transport:
    """Find the mode from `start`, and the directions that each penalty governs there."""

    def expand(point: np.ndarray, root: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        # Differences along the whitened axes stay accurate whatever the size of the register.
        gradient = log_likelihood(point, data)[1]
        nudged = np.array([log_likelihood(point + _NUDGE * axis, data)[1] for axis in root.T])
        curvature = (gradient - nudged) @ root / _NUDGE
        # Far from the mode a mixture's likelihood can curve the wrong way.
        values, vectors = linalg.eigh((curvature + curvature.T) / 2, driver="evd")
        half = linalg.solve_triangular(root, vectors * np.sqrt(np.abs(values)), trans="T")
        return gradient, half @ half.T

    mode = find_mode(
        design,
        lambda point: log_likelihood(point, data)[0],
        expand,
        start,
        np.full(len(design.smooths), 0.1),
        hyperprior=True,
        tolerance=0.3,
    )
    penalties = design.penalties / mode.tau[:, None]
    blocks = [
        linalg.svd((np.sqrt(penalty)[:, None] * mode.root)[penalty > 0], full_matrices=False)[2]
        for penalty in penalties
    ]
    directions = np.vstack([np.empty((0, design.size)), *blocks])
    as_coefficients = directions @ mode.root.T
    transport = Transport(
        mode=mode.coefficients,
        root=mode.root,
        tau=mode.tau,
        penalties=design.penalties,
        unpenalised=design.unpenalised,
        directions=directions,
        smooth=np.repeat(np.arange(len(blocks)), [len(block) for block in blocks]),
        prior_part=as_coefficients**2 @ penalties.T,
        shrinkage=(as_coefficients * mode.coefficients) @ penalties.T,
    )
    return Transport(*map(np.ascontiguousarray, transport))


# One call takes the GIL once. Not cached: Numba's cache would miss an edit to the other file.
@numba.njit(nogil=True)
def log_density(point: np.ndarray, transport: Transport, data: Packed) -> tuple[float, np.ndarray]:
    """The log posterior of a point in the sampler's space, up to a constant, and its gradient."""
    coefficients, tau, states = to_model(point, transport)
    value, slope, _ = log_likelihood(coefficients, data)
    return _pull_back(value, slope, coefficients, tau, states, transport)


@compiled
def to_model(point: np.ndarray, transport: Transport) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The coefficients and `tau`, and the state of each move, which the gradient needs."""
    size = len(transport.mode)
    tau = _KNEE * np.logaddexp(0, np.log(np.expm1(transport.tau / _KNEE)) + point[size:])
    white, excess = point[:size].copy(), transport.tau / tau - 1
    states = np.empty((len(transport.smooth), 5))
    for move in range(len(states)):
        # The precision and mean in this direction, before and after this smooth has moved.
        smooth, precision, pull = transport.smooth[move], 1.0, 0.0
        for earlier in range(smooth):
            precision += excess[earlier] * transport.prior_part[move, earlier]
            pull -= excess[earlier] * transport.shrinkage[move, earlier]
        new_precision = precision + excess[smooth] * transport.prior_part[move, smooth]
        mean = pull / precision
        new_mean = (pull - excess[smooth] * transport.shrinkage[move, smooth]) / new_precision

        before = _dot(transport.directions[move], white)
        residual = (before - mean) * np.sqrt(precision / new_precision)
        _add(white, new_mean + residual - before, transport.directions[move])
        states[move] = precision, new_precision, mean, new_mean, residual
    coefficients = transport.mode.copy()
    for row in range(size):
        coefficients[row] += _dot(transport.root[row, row:], white[row:])
    return coefficients, tau, states


@compiled
def _pull_back(
    value: float,
    slope: np.ndarray,
    coefficients: np.ndarray,
    tau: np.ndarray,
    states: np.ndarray,
    transport: Transport,
) -> tuple[float, np.ndarray]:
    """Add the priors and the Jacobian to a likelihood, and undo the moves in its gradient."""
    size = len(coefficients)
    gradient, by_excess = np.zeros(size + len(tau)), np.zeros(len(tau))
    by_white = gradient[:size]

    precisions = transport.unpenalised.copy()
    for smooth in range(len(tau)):
        _add(precisions, 1 / tau[smooth], transport.penalties[smooth])
    by_precision = np.empty(size)
    for row in range(size):
        pulled = precisions[row] * coefficients[row]
        value += (np.log(precisions[row]) - pulled * coefficients[row]) / 2
        by_precision[row] = (1 / precisions[row] - coefficients[row] ** 2) / 2
        _add(by_white[row:], slope[row] - pulled, transport.root[row, row:])

    for move in range(len(states) - 1, -1, -1):
        precision, new_precision, mean, new_mean, residual = states[move]
        stretch = np.sqrt(precision / new_precision)
        value += np.log(stretch)
        along = _dot(transport.directions[move], by_white)
        _add(by_white, (stretch - 1) * along, transport.directions[move])
        by_part = -(along * (new_mean + residual / 2) + 0.5) / new_precision
        by_shrinkage = -along / new_precision
        for smooth in range(transport.smooth[move], -1, -1):
            by_excess[smooth] += by_part * transport.prior_part[move, smooth]
            by_excess[smooth] += by_shrinkage * transport.shrinkage[move, smooth]
            if smooth == transport.smooth[move]:  # Earlier smooths also set the starting state.
                by_part += (along * (stretch * mean + residual / 2) + 0.5) / precision
                by_shrinkage += along * stretch / precision

    for smooth in range(len(tau)):
        by_inverse = _dot(transport.penalties[smooth], by_precision)
        by_inverse += by_excess[smooth] * transport.tau[smooth]
        by_tau = -by_inverse / tau[smooth] ** 2 - tau[smooth] / PRIOR_SD**2
        steepness = -np.expm1(-tau[smooth] / _KNEE)
        value += np.log(steepness) - (tau[smooth] / PRIOR_SD) ** 2 / 2
        gradient[size + smooth] = by_tau * _KNEE * steepness + 1 - steepness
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
