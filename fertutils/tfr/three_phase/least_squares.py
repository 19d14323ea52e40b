"""A decline curve fitted to one country alone, to show why countries must be pooled."""

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from fertutils.tfr.three_phase import priors
from fertutils.tfr.three_phase.curve import curve_parameters, decrement
from fertutils.tfr.three_phase.decline import CURVE
from fertutils.tfr.three_phase.transition import phases


def steps(table: pd.DataFrame) -> pd.DataFrame:
    """The rows of `phases` that have a next period, with its TFR and the `fall` to it."""
    rows = phases(table)
    rows["following"] = rows.groupby("country_code")["tfr"].shift(-1)
    return rows.dropna(subset="following").assign(fall=lambda r: r["tfr"] - r["following"])


def least_squares_curve(country: pd.DataFrame) -> pd.Series:
    """The curve nearest to one country's Phase II `steps`, within the model's bounds."""
    decline = country[country["phase"] == 2]
    f, fall = decline["tfr"].to_numpy(), decline["fall"].to_numpy()
    U = f[0] if decline["starts"].any() else np.mean(priors.UNSEEN_START)

    def residuals(free: np.ndarray) -> np.ndarray:
        return decrement(f, *curve_parameters(U, *free)) - fall

    best = least_squares(residuals, priors.WORLD_MEAN, bounds=(-5, 5))
    return pd.Series(curve_parameters(U, *best.x), index=CURVE)
