"""What the chapters on fathers and kin know about one country."""

from typing import NamedTuple

import pandas as pd
import xarray as xr


class Births(NamedTuple):
    """The first two arguments of `male.fit`."""

    births: pd.DataFrame
    exposure: pd.DataFrame


class Parents(NamedTuple):
    # One source each, in the same age groups every year, over the years with measured exposure.
    male: Births
    female: Births
    # The same, with other sources' earlier and later years. Past its end, exposure is held fixed.
    all_male: Births
    all_female: Births
    # Over year, sex and ages 0 to 100+.
    death_rates: xr.DataArray
    population: xr.DataArray
