"""The decline curve and the noise around it.

These use only arithmetic, so that one definition serves NumPy, xarray, PyTensor and Numba.
"""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from numba.extending import overload, register_jitable
from scipy.special import expit

K = 2 * np.log(9)
LOWEST_SD = 0.04


def logistic(x: Any) -> Any:
    return pt.sigmoid(x) if isinstance(x, pt.TensorVariable) else expit(x)


@overload(logistic)
def _logistic_in_numba(x: Any) -> Any:
    def compiled(x: Any) -> Any:
        return 1 / (1 + np.exp(-x))

    return compiled


@register_jitable
def decrement(f: Any, d: Any, U: Any, delta1: Any, delta3: Any, delta4: Any) -> Any:
    """The expected five-year fall in the TFR from the level f."""
    slowing = logistic(K * (f - delta4) / delta3 - K / 2)
    starting = logistic(K * (f - U) / delta1 + K / 2)
    return d * (slowing - starting) * ((slowing > starting) & (f > 1))


@register_jitable
def curve_parameters(
    U: Any, d_star: Any, delta4_star: Any, gamma1: Any, gamma2: Any, gamma3: Any
) -> tuple[Any, Any, Any, Any, Any]:
    """The arguments of `decrement`, from the unbounded scale on which countries are pooled."""
    d = 0.25 + 2.25 * logistic(d_star)
    delta4 = 1 + 1.5 * logistic(delta4_star)
    weight1, weight3 = np.exp(gamma1 - gamma2), np.exp(gamma3 - gamma2)
    unit = (U - delta4) / (weight1 + 1 + weight3)
    return d, U, unit * weight1, unit * weight3, delta4


@register_jitable
def noise_sd(f: Any, early: Any, sigma0: Any, S: Any, a: Any, b: Any, c: Any) -> Any:
    """The sd of a step from f: highest at the level S, and c times larger before 1975."""
    sd = sigma0 - a * (f - S) * (f > S) + b * (f - S) * (f < S)
    floored = LOWEST_SD + (sd - LOWEST_SD) * (sd > LOWEST_SD)
    return floored * (1 + (c - 1) * early)
