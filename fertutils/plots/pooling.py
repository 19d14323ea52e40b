"""Fans over cohorts, and rankings of forecasts, for the chapters that forecast by parity."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fertutils import scoring
from fertutils.plots.marks import fan, panels
from fertutils.plots.style import GREY, RED

__all__ = [
    "difference_table",
    "family_size_fans",
    "finished_cohorts",
    "score_dots",
    "score_table",
    "variant_lines",
]


def family_size_fans(
    models: Mapping[str, xr.DataArray],
    schmertmann: xr.DataArray,
    frozen: xr.DataArray,
    observed: xr.DataArray,
    official: xr.DataArray | None = None,
) -> Figure:
    """A panel for each model's family size, with 50% and 90% intervals, beside the rivals'."""
    labels = {"xlabel": "Cohort", "ylabel": "Children per woman"}
    fig, axes = panels(list(models), **labels, columns=2, height=3, sharex=True, sharey=True)
    for ax, draws in zip(axes, models.values(), strict=True):
        fan(ax, schmertmann, color=RED, label="Schmertmann et al.", levels=[0.5, 0.9])
        fan(ax, draws, label="Parity model", levels=[0.5, 0.9])
        ax.plot(frozen["cohort"], frozen, ":", color="black", label="Frozen rates")
        finished_cohorts(ax, observed)
        if official is not None:
            variant_lines(ax, official)
        ax.set_xlim(draws["cohort"].min().item() - 1, draws["cohort"].max().item() + 1)
    fig.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return fig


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


def score_table(scores: pd.DataFrame, by: Sequence[str] = (), *, scale: float = 1) -> pd.DataFrame:
    """Each method's scores under plain headings, with the lowest CRPS of each group marked."""
    table = scoring.summarise(scores, [*by, "method"]).sort_values([*by, "crps"])
    errors = {"crps": "CRPS", "mae": "MAE", "mean_error": "Mean error"}
    shown = (scale * table[list(errors)]).rename(columns=errors).map("{:.2f}".format)
    for level in (80, 95):
        shown[f"In {level}% interval"] = table[f"coverage_{level}"].map("{:.0%}".format)
    best = table.groupby(list(by)).cumcount() == 0 if by else np.arange(len(table)) == 0
    shown["CRPS"] += np.where(best, " (best)", "")
    return shown.rename_axis([None] * shown.index.nlevels)


def difference_table(compared: pd.DataFrame, *, scale: float = 1) -> pd.DataFrame:
    """What `scoring.compare` gives, under plain headings. A negative difference favours ours."""
    ends = (scale * compared[["difference", "low", "high"]]).map("{:+.2f}".format)
    columns = {
        "Ours less theirs": ends["difference"],
        "95% interval": (ends["low"] + " to " + ends["high"]).where(compared["units"] > 1, "none"),
        "Verdict on ours": compared["verdict"],
    }
    return pd.DataFrame(columns).rename_axis([None] * compared.index.nlevels)
