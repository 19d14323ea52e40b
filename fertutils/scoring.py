"""Scores for forecasts that are given as draws."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

__all__ = ["score", "summarise"]


def score(forecast: xr.DataArray, observed: xr.DataArray) -> pd.DataFrame:
    """A row for each cell that has both a forecast and an observation.

    `forecast` has a `draw` dimension; without one it is a point forecast, whose CRPS is its
    absolute error. `error` is the observation less the median. `pit` is the share of draws
    below the observation, with ties counted as half.
    """
    if "draw" not in forecast.dims:
        forecast = forecast.expand_dims("draw")
    forecast, observed = xr.align(forecast, observed, join="inner")
    cells = forecast.isel(draw=0, drop=True)
    truth = observed.broadcast_like(cells).transpose(*cells.dims).to_series()
    draws = forecast.transpose(*cells.dims, "draw").to_numpy().reshape(-1, forecast.sizes["draw"])
    known = truth.notna().to_numpy() & ~np.isnan(draws).any(axis=1)
    if not known.any():
        raise ValueError(f"The forecast and the observations share no cell over {cells.dims}.")
    truth, draws = truth[known], np.sort(draws[known], axis=1)
    value, count = truth.to_numpy()[:, None], draws.shape[1]

    low95, low80, median, high80, high95 = np.quantile(draws, [0.025, 0.1, 0.5, 0.9, 0.975], axis=1)
    # Half the mean gap between two draws, from the sorted draws in linear time.
    half_spread = draws @ (2 * np.arange(1, count + 1) - count - 1) / count**2
    return pd.DataFrame(
        {
            "observed": truth,
            "median": median,
            "error": truth - median,
            "crps": np.abs(draws - value).mean(axis=1) - half_spread,
            "pit": ((draws < value).mean(axis=1) + (draws <= value).mean(axis=1)) / 2,
            "below_80": truth < low80,
            "above_80": truth > high80,
            "below_95": truth < low95,
            "above_95": truth > high95,
            "width_80": high80 - low80,
            "width_95": high95 - low95,
        }
    ).reset_index()


def summarise(scores: pd.DataFrame, by: str | Sequence[str] = ()) -> pd.DataFrame:
    """Count, mean error, MAE, CRPS and coverage of rows from `score`, overall or by groups."""
    measures = pd.DataFrame(
        {
            "mean_error": scores["error"],
            "mae": scores["error"].abs(),
            "crps": scores["crps"],
            "coverage_80": ~(scores["below_80"] | scores["above_80"]),
            "coverage_95": ~(scores["below_95"] | scores["above_95"]),
        }
    )
    names = [by] if isinstance(by, str) else by
    keys = [scores[name] for name in names] or [np.full(len(scores), "all")]
    groups = measures.groupby(keys, observed=True)
    return pd.concat([groups.size().rename("n"), groups.mean()], axis=1)
