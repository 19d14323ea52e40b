"""Phase III: an AR(1) around replacement, or around a level of each country's own."""

import logging
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import statsmodels.api as sm
import xarray as xr

from fertutils.tfr.three_phase import priors
from fertutils.tfr.three_phase.decline import open_model
from fertutils.tfr.three_phase.transition import Step, layout

REPLACEMENT = 2.1
VARIABLES = [*priors.RECOVERY, "mu", "rho"]
_FEWEST_PAIRS = 5
_log = logging.getLogger(__name__)


class AR1(NamedTuple):
    rho: float
    s: float


_ALKEMA_2011 = AR1(rho=0.906, s=0.09)


def replacement_ar1(series: xr.DataArray) -> AR1:
    """The maximum-likelihood AR(1) around 2.1, or the paper's if the data cannot give one."""
    f, is_pair = series.to_numpy() - REPLACEMENT, layout(series).step == Step.PHASE_3
    if is_pair.sum() >= _FEWEST_PAIRS:
        line = sm.OLS(f[:, 1:][is_pair], f[:, :-1][is_pair]).fit()
        if abs(line.params[0]) < 1:
            return AR1(float(line.params[0]), float(np.sqrt(line.ssr / line.nobs)))
    _log.warning(
        "The Phase III pairs (%d) give no stationary AR(1) of their own, so the values of Alkema "
        "et al. (2011) stand in: rho %g and s %g.",
        *(is_pair.sum(), *_ALKEMA_2011),
    )
    return _ALKEMA_2011


def recovery_model(series: xr.DataArray, f: Any = None) -> pm.Model:
    """Each country returns to its own level mu at its own speed rho, both pooled."""
    with open_model(series) as model:
        f = pm.Data("f", series.fillna(0).values) if f is None else f
        pairs = np.nonzero(layout(series).step == Step.PHASE_3)
        country, period = pm.Data("pair_country", pairs[0]), pm.Data("pair_period", pairs[1])

        world = {name: pm.Uniform(name, *bounds) for name, bounds in priors.RECOVERY.items()}
        mu = _truncated_normal("mu", world["mu_mean"], world["mu_sd"], upper=None)[country]
        rho = _truncated_normal("rho", world["rho_mean"], world["rho_sd"], upper=1)[country]

        expected = mu + rho * (f[country, period] - mu)
        step = pm.Normal.dist(expected, world["recovery_sd"])
        pm.Potential("phase_3", pm.logp(step, f[country, period + 1]))
    return model


def _truncated_normal(name: str, mean: Any, sd: Any, upper: float | None) -> Any:
    """A normal on (0, upper) for each country, through its quantile, which avoids a funnel."""
    low = pm.math.invprobit(-mean / sd)
    high = 1 if upper is None else pm.math.invprobit((upper - mean) / sd)
    quantile = pm.math.invprobit(pm.Normal(f"{name}_z", dims="country_code"))
    value = mean + sd * pm.math.probit(low + quantile * (high - low))
    return pm.Deterministic(name, value, dims="country_code")
