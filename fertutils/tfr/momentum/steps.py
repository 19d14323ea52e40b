"""The steps that the model learns from, and what is known before each is taken.

Arrays of log TFR run over time, country and then draws, if there are any.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from scipy import sparse

from fertutils import splines
from fertutils.tfr.momentum.panel import step_of
from fertutils.tfr.series import PERIOD

# The settings were chosen on origins and outcomes up to 2008.
SPAN = 25  # Years of steps to learn from.
TREND_STEPS = {1: 5, PERIOD: 2}  # Steps in a trend, by the years in a step.
ROUGHNESS_YEARS = 10
SMOOTHEST = 0.001  # Or an interpolated straight line would be infinitely smooth.
SPLINES = 6
LEVELS = (0.0, float(np.log(8.5)))  # Log TFR. Beyond these, weights stay as at the edge.

# `predictors` also offers the region's trend, which helped up to 2008 and did harm after it.
PREDICTORS = (
    "level",
    "last step",
    "trend",
    "last step if rough",
    "trend if rough",
    "gap to region",
)


@dataclass(frozen=True)
class Steps:
    """A row for each step of each series: its `change` in log TFR, and what came before.

    `design` has a column for each predictor times each spline of the level. `level` runs from
    -0.5 to 0.5 across `LEVELS`. `country`, `region` and `year` index into `coords`.
    """

    change: np.ndarray
    design: np.ndarray
    level: np.ndarray
    country: np.ndarray
    region: np.ndarray
    year: np.ndarray
    years_in_step: int
    coords: dict[str, np.ndarray]

    @property
    def usual_level(self) -> np.ndarray:
        """Each country's mean `level`."""
        size = len(self.coords["country_code"])
        return np.bincount(self.country, self.level, size) / np.bincount(
            self.country, None, size
        ).clip(1)


def training_steps(panel: xr.DataArray, names: Sequence[str], span: int) -> Steps:
    """The steps of the last `span` years that have a step before them."""
    logs, step = np.log(panel.to_numpy().T), step_of(panel)
    (rough, _), mean = roughness(panel, span), region_mean(panel)
    starts = np.arange(max(1, len(logs) - 1 - span // step), len(logs) - 1)
    known = [predictors(logs[: t + 1], rough[t], mean, step) for t in starts]
    if unknown := [name for name in names if name not in known[0]]:
        raise ValueError(f"There is no predictor {unknown[0]!r}. Choose from {list(known[0])}.")
    values = np.array([[row[name] for name in names] for row in known]).transpose(0, 2, 1)
    change = logs[starts + 1] - logs[starts]
    year, country = np.nonzero(~np.isnan(change + logs[starts - 1]))
    level = logs[starts][year, country]
    region, regions = pd.factorize(panel["region"].to_numpy(), sort=True)
    coords = {
        "country_code": panel["country_code"].to_numpy(),
        "region": regions.astype(str),
        "year": panel["year"].to_numpy()[starts + 1],
        "predictor": np.array(names),
        "spline": np.arange(SPLINES),
    }
    design = (values[year, country, :, None] * basis(level)[:, None, :]).reshape(len(level), -1)
    return Steps(
        change[year, country], design, position(level), country, region[country], year, step, coords
    )


def predictors(
    logs: np.ndarray, rough: np.ndarray, mean: Callable[[np.ndarray], np.ndarray], step: int
) -> dict[str, np.ndarray]:
    """What is known at the end of `logs`, each as a change in log TFR over one step.

    Fitting and projecting both call this, so a predictor added here serves both.
    """
    now, back = logs[-1], min(TREND_STEPS[step], len(logs) - 1)
    last = now - logs[-2]
    trend = (now - logs[-1 - back]) / back
    trend = np.where(np.isnan(trend), last, trend)  # A young series has only its last step.
    return {
        "level": np.full(now.shape, 0.02 * step),
        "last step": last,
        "trend": trend,
        "last step if rough": last * rough,
        "trend if rough": trend * rough,
        "region's trend": mean(trend),
        "gap to region": (now - mean(now)) * 0.02 * step,
    }


def roughness(panel: xr.DataArray, span: int) -> tuple[np.ndarray, float]:
    """The log of how much recent steps differed from one another, less its mean; and that mean.

    A series that is too young to tell is average.
    """
    step = step_of(panel)
    wobble = pd.DataFrame(np.log(panel.to_numpy().T)).diff().diff().abs()
    recent = wobble.rolling(ROUGHNESS_YEARS // step, min_periods=1).mean().where(wobble.notna())
    logs = np.log(recent + SMOOTHEST * step)
    centre = logs.tail(span // step + 1).stack().mean()
    return (logs - centre).ffill().fillna(0).to_numpy(), centre


def region_mean(panel: xr.DataArray) -> Callable[[np.ndarray], np.ndarray]:
    """A function that gives each country the mean of the values that its region has."""
    region, _ = pd.factorize(panel["region"].to_numpy())
    members = sparse.csr_array((np.ones(len(region)), (region, np.arange(len(region)))))

    def mean(values: np.ndarray) -> np.ndarray:
        known = ~np.isnan(values)
        return (members @ np.where(known, values, 0) / (members @ known).clip(1))[region]

    return mean


def position(level: np.ndarray) -> np.ndarray:
    """Where a log TFR lies among `LEVELS`, from -0.5 to 0.5."""
    return ((level - LEVELS[0]) / (LEVELS[1] - LEVELS[0])).clip(0, 1) - 0.5


def basis(level: np.ndarray) -> np.ndarray:
    """The cubic B-splines at each log TFR."""
    return splines.basis(position(level), -0.5, 0.5, SPLINES)
