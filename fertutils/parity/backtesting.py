"""Forecast from a past year with each weight on the sources, and score against what followed."""

from collections.abc import Mapping, Sequence

import arviz as az
import pandas as pd
import xarray as xr

from fertutils import scoring
from fertutils.parity.clocks import AGES, PARITIES
from fertutils.parity.cohorts import simulate_cohorts
from fertutils.parity.comparators import Penalty, frozen_rates, schmertmann
from fertutils.parity.fitting import Ratio, fit, sweep
from fertutils.parity.register import cut_register, register_rates, usable_cells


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
) -> pd.DataFrame:
    """`scoring.score` of the age-specific rates of `horizon` years after `origin`, by `method`.

    The methods are the pooled model at each of `ratios`; the register alone, with the w of each
    ratio and with each of `weights`; frozen rates; and, given its `prior`, Schmertmann et al.
    The register is cut here. `records` must hold only what was known at the origin, as
    `survey_records(histories, interviewed_by=origin)` does. The terms are the paper's Table 1.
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

    def score(forecast: xr.DataArray) -> pd.DataFrame:
        return scoring.score(forecast, truth)

    def score_fits(fits: Mapping[int, az.InferenceData]) -> pd.DataFrame:
        return score(simulate_cohorts(fits, known["women"], seed=seed)["asfr"])

    def register_alone(w: Mapping[int, float]) -> pd.DataFrame:
        return score_fits(
            {
                p: fit(None, cells, p, weight=w[p], cohorts=cohorts, seed=seed, draft=draft)
                for p in w
            }
        )

    scores = {}
    for ratio in ratios:
        fits = sweep(records, cells, [ratio], cohorts=cohorts, seed=seed, draft=draft)[ratio]
        name = f"{ratio[0]:g}:{ratio[1]:g}"
        scores[f"Pooled {name}" if ratio[1] else "Survey alone"] = score_fits(fits)
        if all(ratio):
            same = {p: result.posterior.attrs["weight"] for p, result in fits.items()}
            scores[f"Register alone, w of {name}"] = register_alone(same)
    for weight in weights:
        scores[f"Register alone, w = {weight:g}"] = register_alone(dict.fromkeys(PARITIES, weight))
    scores["Frozen rates"] = score(frozen_rates(known["asfr"]))
    if prior is not None:
        draws = schmertmann(known["asfr"], known["women"], prior, seed=seed)
        scores["Schmertmann et al."] = score(draws)
    table = pd.concat(scores, names=["method"]).reset_index("method").reset_index(drop=True)
    return table.assign(origin=origin, years_ahead=table["cohort"] + table["age"] - origin)
