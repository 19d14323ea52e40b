"""What a fit says about the covariates that the register never sees."""

from collections.abc import Sequence

import arviz as az
import numpy as np
import xarray as xr
from scipy.special import expit, softmax

from fertutils import sampling
from fertutils.parity.gam.design import Grid
from fertutils.parity.gam.terms import COVARIATES
from fertutils.parity.pooling import model
from fertutils.parity.pooling.fitting import design_of
from fertutils.parity.records.ranges import AGES

_WAIT = "years_since_birth"


def birth_probabilities(
    fit: az.InferenceData,
    by: Sequence[str] = (),
    *,
    cohorts: Sequence[int] | None = None,
    draws: int = 500,
) -> xr.DataArray:
    """The chance of a birth over `draw, age, cohort` and the covariates in `by`.

    The model's other covariates are averaged over those at risk. Impossible cells are NaN.
    """
    grid, tables = _tables(fit, draws)
    if not fit.posterior.attrs["terms"]:
        raise ValueError("This fit models only who is at risk. Use `fit` for births.")
    shares = _shares(grid, tables)
    covariates = [name for name in (*COVARIATES.values(), _WAIT) if name in shares.dims]
    by = [by] if isinstance(by, str) else by
    if unknown := [name for name in by if name not in covariates]:
        raise ValueError(f"The model has no covariate {unknown[0]!r}, only {covariates}.")
    others = [name for name in covariates if name not in by]
    slices = []
    for cohort in grid.cohorts if cohorts is None else cohorts:
        if cohort not in grid.cohorts:
            raise ValueError(
                f"The fit covers {grid.first_cohort}-{grid.last_cohort}, not {cohort}."
            )
        at = [cohort - grid.first_cohort]
        one = tables | {name: tables[name][..., at] for name in tables if name.endswith("cohort")}
        chance = _label(expit(model.birth_log_odds(one))[:, :, 0], grid, "age", "group", "wait")
        weights = shares["groups"].sel(cohort=cohort) * shares["waits"]
        total = weights.sum(others)
        slices.append((chance * weights).sum(others) / total.where(total > 0))
    return xr.concat(slices, "cohort").transpose("draw", "age", "cohort", ...)


def at_risk_shares(fit: az.InferenceData, *, draws: int = 500) -> xr.Dataset:
    """Draws of `groups`, the share of each education and origin by age and cohort, and of `waits`,
    the share of each time since last birth by age and group."""
    return _shares(*_tables(fit, draws))


def _tables(fit: az.InferenceData, draws: int) -> tuple[Grid, dict[str, np.ndarray]]:
    design = design_of(fit)
    picked = sampling.spread_draws(fit.posterior[["coefficients"]], draws)["coefficients"]
    return design.grid, design.tables(picked.transpose("draw", ...).to_numpy().astype(float))


def _shares(grid: Grid, tables: dict[str, np.ndarray]) -> xr.Dataset:
    groups = softmax(model.group_log_odds(tables), axis=-1)
    waits = softmax(model.wait_log_odds(tables, grid.possible), axis=-1)
    return xr.Dataset(
        {
            "groups": _label(groups, grid, "age", "cohort", "group"),
            "waits": _label(waits, grid, "age", "group", "wait"),
        }
    )


def _label(values: np.ndarray, grid: Grid, *dimensions: str) -> xr.DataArray:
    """Groups are split into their covariates, and a dimension that the model lacks is dropped."""
    axes: dict[str, dict] = {
        "age": {"age": AGES},
        "cohort": {"cohort": grid.cohorts},
        "group": {COVARIATES[letter]: list(labels) for letter, labels in grid.levels.items()},
        "wait": {_WAIT: grid.waits} if grid.has_waits else {},
    }
    coords = {"draw": np.arange(len(values))}
    for dimension in dimensions:
        coords |= axes[dimension]
    return xr.DataArray(values.reshape(list(map(len, coords.values()))), coords, list(coords))
