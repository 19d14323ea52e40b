"""Carry any TFR fit forward."""

import arviz as az
import xarray as xr

from fertutils import sampling
from fertutils.tfr.momentum import projection as momentum
from fertutils.tfr.three_phase import projection as three_phase


def project(
    fit: az.InferenceData, end_year: int = 2100, seed: int = 1, *, trajectories: int = 1000
) -> xr.DataArray:
    """Trajectories over `draw, country_code, year`, for dates up to `end_year`.

    `fit` is from `fit` or `fit_momentum`, fresh or saved. The trajectories begin after the table's
    last date. A series that ends sooner is carried across the gap.
    """
    sampling.check_format(fit)
    if trajectories < 1:
        raise ValueError(f"trajectories is {trajectories}. Ask for at least one.")
    model = momentum if fit.posterior.attrs.get("model") == "momentum" else three_phase
    return model.project(fit, end_year, seed, trajectories=trajectories)
