"""Forecast from a past year with each weight on the sources, and score against what followed."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import arviz as az
import pandas as pd
import xarray as xr

from fertutils import scoring
from fertutils.parity.forecast.cohorts import simulate_cohorts
from fertutils.parity.forecast.rivals import Penalty, frozen_rates, schmertmann
from fertutils.parity.pooling.fitting import Problem, Ratio, prepare, sample_all
from fertutils.parity.records.ranges import AGES, PARITIES
from fertutils.parity.records.register import cut_register, register_rates, usable_cells


class Backtest(NamedTuple):
    """Each method's age-specific rates, and their `scoring.score` with a `method` column.

    `fits` are for diagnostics. They lack `rate`, which would fill the memory over many origins.
    """

    forecasts: dict[str, xr.DataArray]
    scores: pd.DataFrame
    fits: list[az.InferenceData]


def backtest(
    records: pd.DataFrame | None,
    register: pd.DataFrame,
    origin: int,
    *,
    first_cohort: int,
    ratios: Sequence[Ratio] = (),
    weights: Sequence[float] = (1,),
    prior: Penalty | None = None,
    horizon: int = 5,
    seed: int = 1,
    draft: bool = False,
    n_jobs: int | None = None,
) -> Backtest:
    """Forecast the age-specific rates from `origin`, and score the next `horizon` years.

    The methods are the pooled model at each of `ratios`; the register alone, with the w of each
    ratio and with each of `weights`; frozen rates; and, given its `prior`, Schmertmann et al.
    The register is cut here. `records` must hold only what was known at the origin, as
    `survey_records(histories, interviewed_by=origin)` does. The terms are the paper's Table 1.
    `n_jobs` is as in `sweep`.
    """
    truth = register_rates(register)["asfr"]
    year = truth["age"] + truth["cohort"]
    truth = truth.where((year > origin) & (year <= origin + horizon))
    truth = truth.sel(cohort=slice(first_cohort, origin - AGES[0]))
    if truth.isnull().all():
        raise ValueError(f"The register has no year after {origin} to score against.")
    if ratios and records is None:
        raise ValueError("Pooling at the given ratios needs survey records.")
    if records is not None and (last := (records["cohort"] + records["age"]).max()) > origin:
        raise ValueError(f"The records run to {last}, which was not known in {origin}.")
    past = cut_register(register, last_year=origin)
    known, cells = register_rates(past), usable_cells(past)[0]
    cohorts = (first_cohort, int(origin - AGES[0]))

    methods = _methods(records, cells, ratios, weights, cohorts)
    problems = {(name, p): problem for name in methods for p, problem in methods[name].items()}
    fits = sample_all(problems, seed, draft, n_jobs)
    forecasts = {}
    for name in methods:
        family = {p: fits[name, p] for p in PARITIES}
        forecasts[name] = simulate_cohorts(family, known["women"], seed=seed)["asfr"]
        for result in family.values():
            del result.posterior["rate"]
    forecasts["Frozen rates"] = frozen_rates(known["asfr"])
    if prior is not None:
        forecasts["Schmertmann et al."] = schmertmann(
            known["asfr"], known["women"], prior, seed=seed
        )

    scores = {name: scoring.score(forecast, truth) for name, forecast in forecasts.items()}
    table = pd.concat(scores, names=["method"]).reset_index("method").reset_index(drop=True)
    ahead = table["cohort"] + table["age"] - origin
    return Backtest(forecasts, table.assign(origin=origin, years_ahead=ahead), list(fits.values()))


def _methods(
    records: pd.DataFrame | None,
    cells: pd.DataFrame,
    ratios: Sequence[Ratio],
    weights: Sequence[float],
    cohorts: tuple[int, int],
) -> dict[str, dict[int, Problem]]:
    """What to sample for each method and parity."""

    def register_alone(w: Mapping[int, float]) -> dict[int, Problem]:
        return {p: prepare(None, cells, p, weight=w[p], cohorts=cohorts) for p in PARITIES}

    methods = {}
    for ratio in ratios:
        pooled = {p: prepare(records, cells, p, ratio, cohorts=cohorts) for p in PARITIES}
        survey, counts = ratio
        name = f"{survey:g}:{counts:g}"
        methods[f"Pooled {name}" if counts else "Survey alone"] = pooled
        if survey and counts:
            same = {p: problem.notes["weight"] for p, problem in pooled.items()}
            methods[f"Register alone, w of {name}"] = register_alone(same)
    for w in weights:
        methods[f"Register alone, w = {w:g}"] = register_alone(dict.fromkeys(PARITIES, w))
    return methods


def choose_in_turn(scores: pd.DataFrame, methods: Sequence[str]) -> pd.DataFrame:
    """At each origin, the scores of whichever of `methods` had the lowest CRPS until then.

    Only years up to an origin count towards its choice, so the first origin has no rows.
    """
    scores = scores[scores["method"].isin(methods)]
    year = scores["origin"] + scores["years_ahead"]
    picked = pd.Series(False, scores.index)
    for origin in scores["origin"].unique():
        if (known := year <= origin).any():
            best = scores[known].groupby("method")["crps"].mean().idxmin()
            picked |= (scores["origin"] == origin) & (scores["method"] == best)
    return scores[picked]
