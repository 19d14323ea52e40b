"""Move rates between cohorts and calendar years."""

import pandas as pd
import xarray as xr


def by_year(rates: xr.DataArray) -> pd.DataFrame:
    """Rates over age and cohort, as a row for each year and a column for each age seen."""
    cells = rates.to_series().dropna().rename("rate").reset_index()
    if cells.empty:
        raise ValueError("The observed rates are all missing.")
    table = cells.eval("year = cohort + age").pivot(index="year", columns="age", values="rate")
    return table.reindex(range(table.index.min(), table.index.max() + 1))


def by_cohort(values: xr.DataArray, like: xr.DataArray) -> xr.DataArray:
    """Values over year, and perhaps age, on the ages and cohorts of `like`. NaN in other years."""
    year = like["age"] + like["cohort"]
    spread = values.reindex(year=range(int(year.min()), int(year.max()) + 1))
    if "age" in spread.dims:
        return spread.reindex(age=like["age"]).sel(year=year, age=like["age"]).drop_vars("year")
    return spread.sel(year=year).drop_vars("year")
