"""Coordinates in which the weights are easy to sample. They leave the posterior as it is."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform

from fertutils.tfr.momentum.steps import Steps

_RIDGE = 10.0  # About the prior's precision, for directions on which the data are silent.


def whitened(steps: Steps) -> dict[str, Any]:
    """Options that start the weights at a least-squares fit, and rotate away its correlations."""
    design = steps.design
    counts, residual = np.bincount(steps.country).clip(1), steps.change
    for _ in range(4):  # Each round weights a series by how closely the last round fitted it.
        squares = residual**2 + 0.01 * np.mean(residual**2) + 1e-8
        weighted = design.T / (np.bincount(steps.country, squares) / counts)[steps.country]
        precision = weighted @ design + _RIDGE * np.eye(design.shape[1])
        estimate = np.linalg.solve(precision, weighted @ steps.change)
        residual = steps.change - design @ estimate
    shape = (len(steps.coords["predictor"]), len(steps.coords["spline"]))
    rotation = _Rotation(np.linalg.cholesky(precision), shape)
    return {"initval": estimate.reshape(shape), "transform": rotation}


class _Rotation(Transform):
    name = "whitened"

    def __init__(self, matrix: np.ndarray, shape: tuple[int, ...]) -> None:
        self.matrix, self.shape = matrix, shape

    def forward(self, value: Any, *inputs: Any) -> Any:
        return pt.dot(value.flatten(), self.matrix).reshape(self.shape)

    def backward(self, value: Any, *inputs: Any) -> Any:
        return pt.dot(value.flatten(), np.linalg.inv(self.matrix)).reshape(self.shape)

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        return pt.zeros(self.shape[0])  # A linear map's is constant.
