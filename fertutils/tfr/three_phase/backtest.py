"""The rival that a TFR forecast has to beat."""

import itertools

import pandas as pd
import xarray as xr

from fertutils import rivals, scoring
from fertutils.tfr.series import to_array

_WINDOWS = (2, 4, None)
_SCALES = (0.5, 0.7, 1.0, 1.4, 2.0)
_HORIZON = 2


def no_change(table: pd.DataFrame, end_year: int, seed: int = 1) -> xr.DataArray:
    """Trajectories of `rivals.random_walk`, tuned on `table` alone.

    Its window and scale are those with the lowest CRPS when the table forecasts itself two periods
    ahead, from each of the last three origins that allow it. They are kept in `attrs`.
    """
    series = to_array(table)
    pasts = [series[:, :end] for end in range(2, series.sizes["year"] - _HORIZON + 1)][-3:]
    if not pasts:
        raise ValueError(f"Tuning needs {2 + _HORIZON} periods, not {series.sizes['year']}.")
    pasts = [past[past.count("year") > 1] for past in pasts]

    def crps(window: int | None, scale: float) -> float:
        end = int(series["year"][-1])
        walks = (rivals.random_walk(p, end, window=window, scale=scale, draws=200) for p in pasts)
        return pd.concat(scoring.score(w[..., :_HORIZON], series) for w in walks)["crps"].mean()

    window, scale = min(itertools.product(_WINDOWS, _SCALES), key=lambda pair: crps(*pair))
    paths = rivals.random_walk(series, end_year, window=window, scale=scale, seed=seed)
    return paths.assign_attrs(window=window, scale=scale)
