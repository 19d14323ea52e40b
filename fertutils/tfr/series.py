"""Check TFR series and put them on one grid of five-year periods."""

import datetime
import logging

import numpy as np
import pandas as pd
import xarray as xr

PERIOD = 5
HIGHEST_TFR = 12
_FEWEST_PERIODS = 3  # The Phase III rule looks at three.
_COLUMNS = ["country_code", "country", "year", "tfr"]
_log = logging.getLogger(__name__)


def five_year(table: pd.DataFrame) -> pd.DataFrame:
    """The table checked and sorted, with annual series averaged to five-year periods.

    The years 1950 to 1954 make the period dated 1953. Years that fill no period are left out.
    """
    table = checked(table)
    steps = table.groupby("country_code")["year"].diff()
    annual = (steps == 1).groupby(table["country_code"]).transform("any")
    expected = np.where(annual, 1, PERIOD)
    table["previous"] = table["year"] - steps
    refuse(
        table,
        steps.notna() & (steps != expected),
        "goes from {previous:.0f} to {year}. Each year or five-year period needs a value",
    )
    if not annual.any():
        return table[_COLUMNS]

    years = table[annual].assign(year=lambda rows: rows["year"] // PERIOD * PERIOD + 3)
    periods = years.groupby(_COLUMNS[:3], as_index=False).agg(
        tfr=("tfr", "mean"), n=("tfr", "size")
    )
    whole = periods["n"] == PERIOD
    has_none = ~table["country_code"].isin(periods["country_code"][whole])
    refuse(table, annual & has_none, "has too few years, from {year}, to fill a five-year period")
    _log.warning(
        "Annual series (%d) were averaged to five-year periods. "
        "Values that fill no whole period (%d) were left out.",
        *(periods["country_code"].nunique(), periods["n"][~whole].sum()),
    )
    joined = pd.concat([table[~annual], periods[whole]])[_COLUMNS]
    return joined.sort_values(["country_code", "year"], ignore_index=True)


def until(table: pd.DataFrame, cutoff: int) -> pd.DataFrame:
    """The five-year periods that end by the year `cutoff`. No country may be left too short."""
    table = five_year(table)
    kept = table["year"] + 2 <= cutoff
    table["periods"] = kept.groupby(table["country_code"]).transform("sum")
    refuse(
        table,
        table["periods"] < _FEWEST_PERIODS,
        f"starts in {{year}}, so a cut-off at {cutoff} leaves {{periods}} of the "
        f"{_FEWEST_PERIODS} periods that a fit needs",
    )
    return table.loc[kept, _COLUMNS].reset_index(drop=True)


def round_half_up(table: pd.DataFrame, decimals: int = 2) -> pd.DataFrame:
    """TFRs rounded as printed tables round them, so that 1.955 becomes 1.96."""
    scaled = (table["tfr"] * 10**decimals).round(8)  # Undoes the binary error in 1.955.
    return table.assign(tfr=np.floor(scaled + 0.5) / 10**decimals)


def to_array(table: pd.DataFrame) -> xr.DataArray:
    """TFR over `country_code, year`, with NaN before a series starts and after it ends."""
    table = five_year(table)
    first = table["year"].min()
    off_grid = (table["year"] - first) % PERIOD != 0
    refuse(table, off_grid, f"has a period dated {{year}}, out of step with one dated {first}")
    years = np.arange(first, table["year"].max() + 1, PERIOD)
    wide = table.pivot(index="country_code", columns="year", values="tfr").reindex(columns=years)
    names = table.groupby("country_code")["country"].first()
    coords = {
        "country_code": np.array(wide.index.tolist()),
        "year": years,
        "country": ("country_code", np.array(names.tolist())),
    }
    return xr.DataArray(wide.to_numpy(), coords, dims=("country_code", "year"), name="tfr")


def to_fit(table: pd.DataFrame) -> xr.DataArray:
    """As `to_array`, for series that are long enough to fit."""
    table = five_year(table)
    table["periods"] = table.groupby("country_code")["year"].transform("size")
    refuse(
        table,
        table["periods"] < _FEWEST_PERIODS,
        f"is too short to fit: from {{year}} it has {{periods}} of {_FEWEST_PERIODS} periods",
    )
    if (last := table["year"].max()) > datetime.date.today().year:
        _log.warning("The table runs to %d. Cut projections off with tfr.until.", last)
    return to_array(table)


def checked(table: pd.DataFrame) -> pd.DataFrame:
    """The four columns of a TFR table, with valid values, sorted by country and year."""
    if absent := [name for name in ("country_code", "year", "tfr") if name not in table]:
        raise ValueError(f"The TFR table lacks {', '.join(absent)}. It has {list(table.columns)}.")
    if table.empty:
        raise ValueError("The TFR table has no rows.")
    names = table.get("country", table["country_code"])
    table = table.assign(country=names.astype(object).fillna(table["country_code"]).astype(str))
    table = table[_COLUMNS].reset_index(drop=True)
    year, value = (pd.to_numeric(table[name], errors="coerce") for name in ("year", "tfr"))
    refuse(table, table["country_code"].isna(), "has no country code for {year}")
    refuse(table, year.isna() | (year % 1 != 0), "has the year {year}, not a whole number")
    refuse(
        table,
        ~((value > 0) & (value < HIGHEST_TFR)),
        f"has a TFR of {{tfr}} in {{year}}. It must be above 0 and below {HIGHEST_TFR}",
    )
    codes = pd.Series(table["country_code"].tolist())
    if codes.dtype == object:  # The UN's numbers, joined to names of the user's own.
        codes = codes.astype(str)
    table = table.assign(country_code=codes, year=year.astype(int), tfr=value.astype(float))
    refuse(table, table.duplicated(["country_code", "year"]), "has {year} twice (TFR {tfr})")
    table = table.sort_values(["country_code", "year"], ignore_index=True)
    return table.assign(country=table.groupby("country_code")["country"].transform("last"))


def refuse(table: pd.DataFrame, bad: pd.Series, problem: str) -> None:
    """Raise if any row is `bad`. The `problem` may quote the row's columns, as in `{year}`."""
    if bad.any():
        row = table[bad].iloc[0]
        others = table["country_code"][bad].nunique() - 1
        also = f" Other countries with this problem: {others}." if others > 0 else ""
        raise ValueError(f"{row['country']} ({row['country_code']}) {problem.format(**row)}.{also}")
