"""Fit a surface to men's births, or to men's and women's together."""

import arviz as az
import numpy as np
import pandas as pd
import xarray as xr

from fertutils import sampling
from fertutils.male.cells import PREFIX, ages, cells
from fertutils.male.design import Design, design
from fertutils.male.model import surface_model
from fertutils.male.slow_change import check_tfr_change, slow_tfr
from fertutils.male.whitening import Whitening, whiten
from fertutils.sampling import convergence

_LENGTHS = (1000, 2000, 4000)
_FEWEST_YEARS = 4
_MOST_YEARS = 200


def fit(
    births: pd.DataFrame,
    exposure: pd.DataFrame,
    end_year: int,
    *,
    tfr_change: float | None = None,
    female: tuple[pd.DataFrame, pd.DataFrame] | None = None,
    start_year: int | None = None,
    age_splines: int = 16,
    seed: int = 1,
    draft: bool = False,
) -> az.InferenceData:
    """The posterior of men's `rate` at ages 15-69 and their `tfr`, in each year to `end_year`.

    `births` has `year, age_from, age_to, births` and `exposure` has `year, age, exposure`.
    `tfr_change` is the prior sd of each year's change in log TFR after the data end. `female` is
    women's births and exposure, for the joint model, which adds `female_rate` and `female_tfr`.
    `start_year` drops earlier births, or takes the surface back before the first. Chains that
    miss the convergence standard are run again at twice the length, at most twice.
    """
    check_tfr_change(tfr_change)
    if age_splines < 4 or age_splines % 1:
        raise ValueError(f"age_splines is {age_splines}. Use a whole number from 4 up.")
    given = {"male": (births, exposure)} | ({} if female is None else {"female": female})
    tables = {sex: cells(*pair, sex) for sex, pair in given.items()}
    start_year = tables["male"]["year"].min() if start_year is None else start_year
    tables = {sex: table[table["year"] >= start_year] for sex, table in tables.items()}
    years = _years(tables, start_year, end_year)

    observed = {sex: (table, given[sex][1]) for sex, table in tables.items()}
    layout = design(observed, years, int(age_splines))
    whitening = whiten(layout)
    model = surface_model(layout, whitening)
    for draws in _LENGTHS:
        result = sampling.sample(
            model,
            seed=seed,
            draft=draft,
            report=[],
            also_keep=["log_weights", "z"],
            tune=200,
            draws=draws,
            target_accept=0.75,
        )
        result.posterior = _surfaces(result.posterior, layout, whitening, list(tables), years)
        _measure(result)
        if draft or not convergence.shortfalls(result):
            break
    else:
        convergence.require(result)
    for sex, table in tables.items():
        result.posterior.attrs[f"{PREFIX[sex]}last_year"] = int(table["year"].max())
    if tfr_change is not None:
        result.posterior = slow_tfr(result.posterior, tfr_change, seed)
    return result


def _years(tables: dict[str, pd.DataFrame], start_year: int, end_year: int) -> np.ndarray:
    if start_year % 1 or end_year % 1 or end_year - start_year > _MOST_YEARS:
        raise ValueError(
            f"The surface would run from {start_year} to {end_year}. "
            f"Use whole years, at most {_MOST_YEARS} apart."
        )
    for sex, table in tables.items():
        if (count := table["year"].nunique()) < _FEWEST_YEARS:
            raise ValueError(
                f"From {start_year} the {sex} births cover {count} years. "
                f"A surface needs {_FEWEST_YEARS}."
            )
        if (last := table["year"].max()) > end_year:
            raise ValueError(
                f"end_year is {end_year}, but the {sex} births run to {last}. "
                "Drop the later rows, or raise end_year."
            )
    return np.arange(int(start_year), int(end_year) + 1)


def _surfaces(
    sampled: xr.Dataset, layout: Design, whitening: Whitening, sexes: list[str], years: np.ndarray
) -> xr.Dataset:
    """The sampler's coordinates turned back into rates, smoothing weights and dispersions."""
    log_weights = sampled["log_weights"].to_numpy()
    beta = whitening.coefficients(log_weights, sampled["z"].to_numpy())
    by_year = beta.reshape(*beta.shape[:2], layout.age_basis.shape[1], -1) @ layout.year_basis.T
    weights, count = np.exp(log_weights), len(layout.penalty_names)
    over = ("chain", "draw")
    posterior = xr.Dataset(
        {"smoothing": ((*over, "penalty"), weights[..., :count])},
        {dim: sampled[dim] for dim in over} | {"penalty": layout.penalty_names, "year": years},
        sampled.attrs,
    )
    age_bases = np.split(layout.age_basis, [len(ages("male"))])
    for index, sex in enumerate(sexes):
        prefix, rate = PREFIX[sex], age_bases[index] @ by_year
        posterior.coords[f"{prefix}age"] = ages(sex)
        posterior[f"{prefix}rate"] = (*over, f"{prefix}age", "year"), np.exp(rate, out=rate)
        posterior[f"{prefix}tfr"] = (*over, "year"), rate.sum(axis=2)
        posterior[f"{prefix}dispersion"] = over, weights[..., count + index]
    return posterior


def _measure(result: az.InferenceData) -> None:
    """Neighbouring rates share their draws, so every sixth age and third year stands for all."""
    posterior = result.posterior
    steps = {"age": 6, "female_age": 6, "year": 3}
    thinned = {dim: slice(None, None, -step) for dim, step in steps.items()}
    checked = az.InferenceData(posterior=posterior.isel(thinned, missing_dims="ignore"))
    convergence.measure(checked, list(posterior.data_vars))
    for name in posterior.data_vars:
        posterior[name].attrs.update(checked.posterior[name].attrs)
