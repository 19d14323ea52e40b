import numpy as np
import pandas as pd
import pytest

from fertutils import tfr


@pytest.fixture(scope="session")
def truth():
    return {"momentum": 0.6, "drift": -0.004, "noise": 0.012, "region_sd": 0.008}


@pytest.fixture(scope="session")
def regions():
    return pd.Series([f"Region {code % 8}" for code in range(48)])


@pytest.fixture(scope="session")
def simulated(truth):
    """48 series for 1980-2020 whose steps follow an AR(1), with shocks shared in 8 regions."""
    rng = np.random.default_rng(1)
    logs, step = [np.log(rng.uniform(2, 7, 48))], np.zeros(48)
    for _ in range(40):
        shock = np.tile(rng.normal(0, truth["region_sd"], 8), 6)
        step = truth["drift"] + truth["momentum"] * step + shock
        step += truth["noise"] * rng.standard_t(4, 48)
        logs.append(logs[-1] + step)
    wide = pd.DataFrame(np.exp(logs), pd.RangeIndex(1980, 2021, name="year"))
    table = wide.rename_axis(columns="country_code").unstack().rename("tfr").reset_index()
    return table.assign(country="Land " + table["country_code"].astype(str))


@pytest.fixture(scope="session")
def past(simulated):
    return simulated[simulated["year"] <= 2010]


@pytest.fixture(scope="session")
def refit(past, regions):
    """Options that do not change the posterior are answered from the cache."""
    settings = {"regions": regions, "draft": True}
    return lambda table=past, **options: tfr.fit_momentum(table, **settings | options)


@pytest.fixture(scope="session")
def fit(refit):
    return refit()
