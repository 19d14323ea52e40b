"""Rolling-origin evaluation: forecast from past years, and score against what followed."""

from collections.abc import Sequence

import arviz as az
import numpy as np
import pandas as pd
import xarray as xr
from tqdm import tqdm

from fertutils import rivals as comparators
from fertutils import scoring, settings
from fertutils.male.cells import observed_rates, tfr
from fertutils.male.fitting import fit
from fertutils.male.prediction import predict
from fertutils.male.slow_change import check_tfr_change, slow_tfr
from fertutils.sampling import convergence

_COMPARATORS = {
    "frozen": comparators.frozen,
    "linear": comparators.linear,
    "lee_carter": comparators.lee_carter,
}


def backtest(
    births: pd.DataFrame,
    exposure: pd.DataFrame,
    origins: Sequence[int],
    method: str = "surface",
    *,
    horizons: Sequence[int] = (5, 10),
    window: int = 30,
    tfr_changes: Sequence[float] = (),
    female: tuple[pd.DataFrame, pd.DataFrame] | None = None,
    seed: int = 1,
    draft: bool = False,
) -> pd.DataFrame:
    """Rows of `scoring.score` for each `origin`, `horizon` and `quantity` ("ASFR" or "TFR").

    `method` is "surface", "frozen", "linear" or "lee_carter". It sees the `window` years of
    births that end at the origin, and is scored at those horizons that `births` reaches. Rows of
    a surface also hold the fit's worst `r_hat` and `ess_bulk` and its `divergent` share.

    Each surface is scored as it is, with a `tfr_change` of NaN, and then under the slow-change
    constraint with each of `tfr_changes`.
    """
    if method != "surface" and method not in _COMPARATORS:
        raise ValueError(f"method is {method!r}. Use one of {['surface', *_COMPARATORS]}.")
    if method != "surface" and (len(tfr_changes) or female is not None):
        raise ValueError(f"tfr_changes and female belong to the surface, not to {method!r}.")
    if not len(origins) or not len(horizons) or min(horizons) < 1:
        raise ValueError("Give at least one origin, and horizons of 1 year or more.")
    for change in tfr_changes:
        check_tfr_change(change)
    observed = observed_rates(births, exposure)
    years = observed.indexes["year"]
    for origin in origins:
        if origin not in years or origin + min(horizons) not in years:
            raise ValueError(
                f"The births cover {years[0]}-{years[-1]}, so a forecast from {origin} "
                f"cannot be scored {min(horizons)} years on."
            )

    tables = []
    for origin in tqdm(origins, desc=method, leave=False, disable=settings.flag("QUIET")):
        start, end = origin - window + 1, origin + max(horizons)
        targets = {"year": [origin + horizon for horizon in horizons]}
        if method != "surface":
            forecast = _COMPARATORS[method](observed.sel(year=slice(start, origin)), end, seed=seed)
            tables.append(_scores(forecast.sel(targets), observed).assign(origin=origin))
            continue
        result = fit(
            _until(births, origin),
            exposure,
            end,
            female=None if female is None else (_until(female[0], origin), female[1]),
            start_year=start,
            seed=seed,
            draft=draft,
        )
        about = convergence.diagnostics(result).agg({"r_hat": "max", "ess_bulk": "min"})
        about = {"origin": origin, **about, "divergent": convergence.divergent_share(result)}
        for sd in (None, *tfr_changes):
            posterior = result.posterior if sd is None else slow_tfr(result.posterior, sd, seed)
            scored = az.InferenceData(posterior=posterior.sel(targets))
            forecast = predict(scored, exposure, observed, seed=seed)
            tables.append(_scores(forecast, observed).assign(tfr_change=sd or np.nan, **about))
    scores = pd.concat(tables, ignore_index=True)
    return scores.assign(horizon=scores["year"] - scores["origin"])


def _until(births: pd.DataFrame, origin: int) -> pd.DataFrame:
    return births[births["year"] <= origin]


def _scores(forecast: xr.DataArray, observed: xr.DataArray) -> pd.DataFrame:
    by_age = scoring.score(forecast, observed).assign(quantity="ASFR")
    total = scoring.score(tfr(forecast), tfr(observed)).assign(quantity="TFR")
    return pd.concat([by_age, total])
