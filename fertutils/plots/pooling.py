"""Fans over cohorts, and rankings of forecasts, for the chapters that pool survey and register."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from fertutils.plots.style import GREY

__all__ = ["finished_cohorts", "score_dots", "variant_lines"]


def finished_cohorts(ax: Axes, observed: xr.DataArray) -> None:
    """A dot for each cohort that has finished childbearing, and a line after the last."""
    finished = observed.dropna("cohort")
    if finished.size:
        ax.plot(finished["cohort"], finished, ".", color="black", label="Register")
        ax.axvline(finished["cohort"].max().item() + 0.5, color=GREY, linewidth=0.8)


def variant_lines(ax: Axes, values: xr.DataArray) -> None:
    """A dashed line over cohorts for each variant of an official projection."""
    for number, (name, line) in enumerate(values.to_pandas().iterrows()):
        ax.plot(line, "--", color=f"C{number + 3}", label=str(name).replace("$", r"\$"))


def score_dots(ax: Axes, scores: pd.DataFrame) -> None:
    """A row of dots for each row of `scores`, with a shape for each column."""
    for column, marker in zip(scores, np.resize(list("os^Dv"), scores.shape[1]), strict=True):
        ax.plot(scores[column], scores.index, marker=marker, linestyle="", label=str(column))
    ax.set_xlim(left=0)
    ax.invert_yaxis()
