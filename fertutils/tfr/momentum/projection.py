"""Future trajectories of the momentum model, all countries and draws at once."""

import itertools
from collections import deque
from collections.abc import Iterator

import arviz as az
import numpy as np
import xarray as xr

from fertutils import sampling
from fertutils.tfr.momentum import steps
from fertutils.tfr.momentum.panel import last_values, step_of
from fertutils.tfr.momentum.revisions import HALF_LIFE

BOUNDS = (0.5, 10.0)  # Wider than any national TFR on record.
_GRID = 501  # Levels at which the splines are evaluated, under half a percent apart.
_START_NU = 4
# A simpler model may leave these out.
_ABSENT = {"level_slope": 0.0, "nu": 1e9, "world_sd": 0.0, "region_sd": 0.0}


def project(fit: az.InferenceData, end_year: int, seed: int, *, trajectories: int) -> xr.DataArray:
    """Trajectories over `draw, country_code, year`, after the table's last date."""
    panel, rng = fit.constant_data["tfr"], np.random.default_rng(seed)
    step, known, end = step_of(panel), panel.sizes["year"], int(panel["year"][-1])
    future = np.arange(end + step, end_year + 1, step)
    if not future.size:
        raise ValueError(f"end_year is {end_year}, before the first future date, {end + step}.")
    draws = sampling.spread_draws(fit.posterior, trajectories)
    draws = draws.assign({name: value for name, value in _ABSENT.items() if name not in draws})
    last = known - 1 - np.isnan(panel.to_numpy()[:, ::-1]).argmin(axis=1)
    first = max(0, last.min() - max(steps.TREND_STEPS[step], steps.ROUGHNESS_YEARS // step + 1))
    logs = np.empty((known - first + len(future), len(last), trajectories))
    logs[: known - first] = _perturbed_past(fit.constant_data, first, last, trajectories, rng)

    _simulate(logs, last - first, fit.constant_data, draws, rng)
    paths = np.exp(logs[-len(future) :], out=logs[-len(future) :]).T
    coords = {name: panel[name].variable for name in ("country_code", "country", "region")}
    coords |= {"draw": np.arange(trajectories), "year": future}
    return xr.DataArray(paths, coords, ("draw", "country_code", "year"), name="tfr")


def _perturbed_past(
    constants: xr.Dataset, first: int, last: np.ndarray, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Log TFR from date `first` on, as it may be revised: most at the end, and less before it."""
    years = constants["year"].to_numpy()
    error = rng.standard_t(_START_NU, (len(last), count)) * np.sqrt(1 - 2 / _START_NU)
    error *= constants["start_sd"].to_numpy()[:, None]
    share = 0.5 ** ((years[last] - years[first:, None]).clip(0) / HALF_LIFE)
    return np.log(constants["tfr"].to_numpy().T[first:, :, None]) + share[..., None] * error


def _simulate(
    logs: np.ndarray,
    last: np.ndarray,
    constants: xr.Dataset,
    draws: xr.Dataset,
    rng: np.random.Generator,
) -> None:
    """Fill in `logs`, over time, country and draw, after each country's `last` known date."""
    panel, count = constants["tfr"], draws.sizes["draw"]
    step, mean = step_of(panel), steps.region_mean(panel)
    roughness = _roughness(logs, last.min(), step, float(constants["mean_roughness"]))
    if "held_roughness" in constants:
        roughness = itertools.repeat(constants["held_roughness"].to_numpy()[:, None])
    splines = steps.basis(np.linspace(*steps.LEVELS, _GRID))
    weights = (draws["weight"].transpose("predictor", "draw", "spline").values @ splines.T).reshape(
        draws.sizes["predictor"], -1
    )
    log_sd = draws["log_sd"].broadcast_like(constants["start_sd"])
    noise_sd = np.exp(log_sd.transpose("country_code", "draw").to_numpy())
    spread, slope, nu = (
        float(constants["spread"]),
        draws["level_slope"].to_numpy(),
        draws["nu"].to_numpy(),
    )
    start = last_values(panel)[:, None]
    low, high = np.log(np.minimum(BOUNDS[0], start)), np.log(np.maximum(BOUNDS[1], start))
    regions, region = np.unique(panel["region"], return_inverse=True)
    world_sd, region_sd = draws["world_sd"].to_numpy(), draws["region_sd"].to_numpy()

    for t in range(last.min(), len(logs) - 1):
        level = np.nan_to_num(steps.position(logs[t]))
        cell = np.rint((level + 0.5) * (_GRID - 1)).astype(int) + _GRID * np.arange(count)
        known = steps.predictors(logs[: t + 1], next(roughness), mean, step)
        names = draws["predictor"].to_numpy()
        change = sum(w.take(cell) * known[name] for name, w in zip(names, weights, strict=True))
        noise = noise_sd * rng.standard_t(nu, level.shape)
        shock = rng.normal(0, world_sd) + rng.normal(0, region_sd, (len(regions), count))
        change += spread * np.exp(slope * level) * (shock[region] + noise)
        np.copyto(logs[t + 1], (logs[t] + change).clip(low, high), where=(t >= last)[:, None])


def _roughness(logs: np.ndarray, start: int, step: int, centre: float) -> Iterator[np.ndarray]:
    """`steps.roughness` of every trajectory at each date from `start`, as `logs` is filled in."""
    recent: deque[tuple[np.ndarray, np.ndarray]] = deque()
    total, count = np.zeros(logs.shape[1:]), np.zeros((logs.shape[1], 1))
    for t in range(2, len(logs)):
        wobble = np.abs(logs[t] - 2 * logs[t - 1] + logs[t - 2])
        seen = ~np.isnan(wobble[:, :1])
        recent.append((np.where(seen, wobble, 0), seen))
        total, count = total + recent[-1][0], count + seen
        if len(recent) > steps.ROUGHNESS_YEARS // step:
            oldest, counted = recent.popleft()
            total, count = total - oldest, count - counted
        if t >= start:
            yield np.where(seen, np.log(total / count.clip(1) + steps.SMOOTHEST * step) - centre, 0)
