"""Check survival, fertility and population, and put them on one grid."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from fertutils.units import implausible

SEXES = ["female", "male"]
GRID = ["year", "sex", "age"]
VALUES = ["survival", "fertility", "population"]
_LIMITS = {
    "survival": (1, "a probability from 0 to 1"),
    "fertility": (np.inf, "a number of 0 or more"),
    "population": (np.inf, "a number of 0 or more"),
}

Rates: TypeAlias = pd.DataFrame | xr.Dataset


def to_grid(
    rates: Rates, sexes: Sequence[str] = SEXES, *, womens_fertility: bool = False
) -> xr.Dataset:
    """Checked rates over `year, sex, age`, after `draw` for those that have it.

    With `womens_fertility` men take women's, and their own may be missing.
    """
    present = rates.columns if isinstance(rates, pd.DataFrame) else rates.variables
    if absent := [name for name in GRID + VALUES if name not in present]:
        raise ValueError(f"The rates lack {', '.join(absent)}. They have {list(present)}.")
    if womens_fertility and isinstance(rates, pd.DataFrame):
        rates = rates.assign(fertility=rates["fertility"].where(rates["sex"] != "male", 0))
    grid = _from_table(rates, sexes) if isinstance(rates, pd.DataFrame) else rates[VALUES]
    if extra := set(grid.dims) - {"draw", *GRID}:
        raise ValueError(f"The rates also vary over {extra}. Only `draw` may be added.")
    if absent := [sex for sex in sexes if sex not in grid["sex"]]:
        raise ValueError(f"The rates have no {absent[0]} values.")
    grid = grid.sel(sex=list(sexes)).sortby(["year", "age"])
    for dim, first in {"year": grid["year"].values[0], "age": 0}.items():
        wanted = first + np.arange(grid.sizes[dim])
        if (gap := grid[dim].values != wanted).any():
            raise ValueError(f"The rates lack {dim} {wanted[gap][0]}. They must have no gaps.")
    if grid.sizes["age"] < 2:
        raise ValueError("The rates need at least two ages.")

    if womens_fertility and "sex" in grid["fertility"].dims:
        grid["fertility"] = grid["fertility"].sel(sex="female", drop=True)
    grid = grid.map(lambda values: xr.broadcast(values, *(grid[dim] for dim in GRID))[0])
    grid = grid.transpose(..., *GRID)
    for name, (highest, wanted_value) in _LIMITS.items():
        _refuse_cell(~_within(grid[name], highest), f"{name} is not {wanted_value}")
    born = xr.dot(grid["population"], grid["fertility"], dim="age")
    advice = "If men's fertility is unknown, use androgynous(rates, only_fertility=True)"
    _refuse_cell(born == 0, f"nobody has a child, so the parents have no ages. {advice}")
    first_year = grid.isel(year=[0])
    reached = first_year["survival"].shift(age=1, fill_value=1).cumprod("age")
    born = xr.dot(reached, first_year["fertility"], dim="age")
    _refuse_cell(born == 0, "nobody lives to have a child, so there is no stable start")
    one_draw = grid.isel(draw=[0], missing_dims="ignore")  # All draws have the same units.
    for mistake, bad in implausible(one_draw["survival"], one_draw["fertility"]).items():
        _refuse_cell(bad, mistake)
    return grid


def _from_table(table: pd.DataFrame, sexes: Sequence[str]) -> xr.Dataset:
    if table.empty:
        raise ValueError("The rates have no rows.")
    _refuse_row(table, ~table["sex"].isin(SEXES), "has a sex that is not 'female' or 'male'")
    if absent := [sex for sex in sexes if not (table["sex"] == sex).any()]:
        raise ValueError(f"The rates have no {absent[0]} rows.")
    table = table[table["sex"].isin(sexes)]
    number = {
        name: pd.to_numeric(table[name], errors="coerce") for name in ["year", "age", *VALUES]
    }
    for name in ("year", "age"):
        whole = _within(number[name], np.inf) & (number[name] % 1 == 0)
        _refuse_row(table, ~whole, f"needs a whole number of 0 or more for {name}")
        number[name] = number[name].astype(int)
    for name, (highest, wanted) in _LIMITS.items():
        _refuse_row(table, ~_within(number[name], highest), f"has {name} {{{name}}}, not {wanted}")
    table = table.assign(**number)

    keys = ["draw", *GRID] if "draw" in table else GRID
    _refuse_row(table, table.duplicated(keys), "is given twice")
    for name, first in {"year": table["year"].min(), "age": 0}.items():
        after_gap = (table[name] > first) & ~(table[name] - 1).isin(table[name])
        _refuse_row(table, after_gap, f"follows a gap in the {name}s")
    grid = table.astype({"sex": object}).set_index(keys)[VALUES].astype(float).to_xarray()
    _refuse_cell(grid["survival"].isnull(), "the table has no row")
    return grid


def _within(values: pd.Series | xr.DataArray, highest: float) -> pd.Series | xr.DataArray:
    return np.isfinite(values) & (values >= 0) & (values <= highest)


def _refuse_row(table: pd.DataFrame, bad: pd.Series, problem: str) -> None:
    if bad.any():
        row = table[bad.to_numpy()].iloc[0]
        place = f"row {row.name} (year {row['year']}, {row['sex']}, age {row['age']})"
        raise ValueError(f"Rates, {place} {problem.format_map(row)}.")


def _refuse_cell(bad: xr.DataArray, problem: str) -> None:
    if bad.any():
        position = np.unravel_index(bad.values.argmax(), bad.shape)
        place = (f"{dim} {bad[dim].values[i]}" for dim, i in zip(bad.dims, position, strict=True))
        raise ValueError(f"Rates at {', '.join(place)}: {problem}.")
