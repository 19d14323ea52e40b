"""The posterior that the Gibbs sampler aims at, and its arrays under the model's names."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import ndtr, ndtri

from fertutils.tfr.series import HIGHEST_TFR
from fertutils.tfr.three_phase import priors
from fertutils.tfr.three_phase.curve import curve_parameters
from fertutils.tfr.three_phase.model import CURVE
from fertutils.tfr.three_phase.transition import BEFORE_DATA, Step, layout
from fertutils.tfr.uncertain_past.fast import density
from fertutils.tfr.uncertain_past.fast.density import NOISE, PAST, SD, U_PRIOR
from fertutils.tfr.uncertain_past.observations import position

SCALARS = [*priors.NOISE, "first_mean", "first_sd", *priors.RECOVERY]
WORLD_NAMES = np.array(["world_mean"] * 5 + ["world_sd"] * 5 + SCALARS)


class Target:
    """The data, and the priors as they now stand. Without `rows` the past stays at `series`."""

    def __init__(self, series: xr.DataArray, rows: pd.DataFrame | None) -> None:
        self.series, self.known = series, rows is None
        step, start, early = map(np.ascontiguousarray, layout(series))
        diagonal, off_diagonal, linear = np.zeros((3, *series.shape))
        if rows is None:  # As in Part I, steps of Phase I then tell us nothing.
            step[step == Step.PHASE_1] = Step.NONE
        else:  # An observation touches two neighbouring periods, so any number cost the same.
            country, left, weight = position(series, rows)
            precision, value = rows["sd"].values ** -2, (rows["tfr"] - rows["bias"]).values
            for period, share in [(left, 1 - weight), (left + 1, weight)]:
                np.add.at(diagonal, (country, period), precision * share**2)
                np.add.at(linear, (country, period), precision * share * value)
            np.add.at(off_diagonal, (country, left), precision * weight * (1 - weight))
        bounds = map(float, (*priors.UNSEEN_START, HIGHEST_TFR))
        self.data = density.CountryData(step, start, early, diagonal, off_diagonal, linear, *bounds)

        # A row for each of the world's parameters: its bounds, and any prior mean and scale.
        normal = zip(priors.WORLD_MEAN, priors.WORLD_SCALE, strict=True)
        self.prior = np.array(
            [(-np.inf, np.inf, mean, scale) for mean, scale in normal]
            + [(0, np.inf, 0, scale) for scale in priors.WORLD_SCALE]
            + [(*bounds, 0, 0) for bounds in priors.NOISE.values()]
            + [(-np.inf, np.inf, priors.FIRST_MEAN, priors.FIRST_SCALE)]
            + [(0, np.inf, 0, priors.FIRST_SCALE)]
            + [(*bounds, 0, 0) for bounds in priors.RECOVERY.values()]
        )
        self.past_sd = (diagonal + 10) ** -0.5  # A first guess, to start from and to propose by.

    def random_state(self, rng: Any, spread: float) -> tuple[np.ndarray, np.ndarray]:
        """`countries` and `world`, scattered over a share `spread` of the priors."""
        low, high, mean, scale = self.prior.T
        share = 0.5 + spread * rng.uniform(-0.5, 0.5, len(low))
        world = np.where(low == 0, scale * np.exp(ndtri(share) / 2), mean + scale * ndtri(share))
        uniform = np.isfinite(high)
        world[uniform] = low[uniform] + ((high - low) * share)[uniform]

        past = self.series.fillna(self.series.mean()).to_numpy()
        if not self.known:
            past = rng.normal(past, self.past_sd).clip(0.1, HIGHEST_TFR - 0.1)
        countries = np.hstack([rng.normal(0, spread, (len(past), PAST)), past])
        countries[:, U_PRIOR] = rng.uniform(self.data.lowest_U, self.data.highest_U, len(past))
        return np.ascontiguousarray(countries), world

    def probes(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """States from all over the priors, always the same, at which to compare densities."""
        rng = np.random.default_rng(0)
        return [self.random_state(rng, spread=1) for _ in range(12)]

    def log_density(self, countries: np.ndarray, world: np.ndarray) -> float:
        prior = sum(density.world_density(i, value, self.prior) for i, value in enumerate(world))
        return prior + density.total_density(countries, world, self.data, np.arange(len(countries)))

    def posterior(self, countries: np.ndarray, world: np.ndarray) -> xr.Dataset:
        """States by chain and draw, as the variables of the PyMC model."""
        draw, country = ("chain", "draw"), ("chain", "draw", "country_code")
        mean, sd, scalars = np.split(world, [SD, NOISE], axis=-1)
        start = np.where(self.data.start == BEFORE_DATA, U_PRIOR, PAST + self.data.start)
        pooled = (mean[..., [i]] + sd[..., [i]] * countries[..., i] for i in range(SD))
        curve = curve_parameters(countries[..., range(len(start)), start], *pooled)

        def truncated(z: int, at: int, upper: float) -> np.ndarray:
            loc, scale = world[..., [at]], world[..., [at + 1]]
            low, high = ndtr(-loc / scale), ndtr((upper - loc) / scale)
            return loc + scale * ndtri(low + ndtr(countries[..., z]) * (high - low))

        past = np.where(self.series.isnull().values, np.nan, countries[..., PAST:])
        variables: dict[str, Any] = {
            **({} if self.known else {"tfr": ((*country, "year"), past)}),
            **{name: (country, values) for name, values in zip(CURVE, curve, strict=True)},
            "mu": (country, truncated(density.MU_Z, density.MU_MEAN, np.inf)),
            "rho": (country, truncated(density.RHO_Z, density.RHO_MEAN, 1)),
            "world_mean": ((*draw, "parameter"), mean),
            "world_sd": ((*draw, "parameter"), sd),
            **{name: (draw, scalars[..., i]) for i, name in enumerate(SCALARS)},
        }
        coords = {dim: self.series[dim].to_numpy() for dim in self.series.dims}
        coords |= {dim: np.arange(size) for dim, size in zip(draw, world.shape, strict=False)}
        return xr.Dataset(variables, {**coords, "parameter": priors.POOLED})
