"""TFR series from the UN, the World Bank or a file of one's own, wide or long."""

import logging
import re

import pandas as pd
import pycountry

from fertutils.data.io.files import DataError
from fertutils.data.io.numbers import integers, numbers
from fertutils.data.io.table import (
    FilePath,
    column_name,
    is_missing,
    one_spelling,
    read_table,
    reject,
)

ALIASES = {
    "country": [
        "country_name",
        "country_or_area",
        "region_subregion_country_or_area",
        "name",
        "location",
        "entity",
        "region",
    ],
    "country_code": ["location_code", "locid", "iso_code", "code", "iso3", "iso2"],
    "year": ["period", "time"],
    "tfr": ["total_fertility_rate_live_births_per_woman", "total_fertility_rate", "datavalue"],
}

_PERIOD = re.compile(r"(\d{4})(?:_(\d{4}|\d{2}))?(?:_yr\d{4})?")
_FIRST_AGGREGATE = 900
_HIGHEST_TFR = 20
_WORLD_BANK_TFR = "SP.DYN.TFRT.IN"
_WORLD_BANK_ONLY = {"CHI": 830, "KSV": 412, "XKX": 412}
_log = logging.getLogger(__name__)


def read_tfr(path: FilePath, *, keep_aggregates: bool = False) -> pd.DataFrame:
    """A row for each country and time: `country_code, country, year, tfr`.

    A five-year period is dated by its middle, so 1950-1955 is 1953. Annual values stay annual.
    Empty cells give no row. A file with no codes uses its names as codes.
    """
    table = _estimates_only(read_table(path, ["country"], aliases=ALIASES))
    reject(table, table["country"] == "", "country", "is missing")
    codes = _world_bank_codes(table) if "indicator_code" in table else country_codes(table)
    if keep_aggregates:
        codes = codes if codes.notna().all() else table["country_code"]
    else:
        table = table[~_is_aggregate(table, codes)]
        codes = codes[table.index].infer_objects()

    rows = _long(table) if {"year", "tfr"} <= set(table) else _wide(table)
    rows = rows.dropna(subset="tfr").assign(
        country_code=codes, country=one_spelling(table["country"])
    )
    if rows.empty:
        raise DataError(f"{table.attrs['file']}: there is no TFR for any country.")
    for bad, cause in [
        (rows["tfr"] <= 0, "is not positive"),
        (rows["tfr"] > _HIGHEST_TFR, "is too high. If it is per 1,000 women, divide by 1,000"),
        (rows.duplicated(["country_code", "year"]), "repeats a period that it already has"),
    ]:
        for row in rows[bad].head(1).itertuples():
            raise DataError(
                f"{table.attrs['file']}, row {row.Index}: {row.country}'s TFR of {row.tfr:g} "
                f"for {row.year} {cause}."
            )
    tidy = rows[["country_code", "country", "year", "tfr"]]
    return tidy.sort_values(["country_code", "year"], ignore_index=True)


def read_regions(path: FilePath) -> pd.Series:
    """The UN region of each country code, from an edition's table of locations."""
    table = read_table(path, ["country_code", "reg_name"])
    # Northern America is an area with no regions.
    regions = table["reg_name"].mask(table["reg_name"] == "", table.get("area_name", ""))
    regions = regions.set_axis(integers(table, "country_code")).rename("region")
    return regions[regions.index < _FIRST_AGGREGATE]


def country_codes(table: pd.DataFrame) -> pd.Series:
    """Whole numbers if every code is one, and otherwise text. `NA` is Namibia, not a gap."""
    column = "country_code" if "country_code" in table else "country"
    reject(table, table[column] == "", column, "is missing")
    if table[column].str.fullmatch(r"\d+([.,]0+)?|\d{1,3}([ ,.]\d{3})+").all():
        return integers(table, column)
    return one_spelling(table[column])


def _estimates_only(table: pd.DataFrame) -> pd.DataFrame:
    """Without the separators, other variants and other indicators of a portal download."""
    if "type" in table:
        table = table[table["type"].str.lower() != "label/separator"]
    if "variant" in table and table["variant"].str.lower().nunique() > 1:
        estimates = table["variant"].str.lower() == "estimates"
        if not estimates.any():
            reject(table, ~estimates, "variant", "is one of several variants. Keep only one")
        _log.warning("%s holds several variants; only Estimates is read.", table.attrs["file"])
        table = table[estimates]
    if "indicator_code" in table:
        is_tfr = table["indicator_code"].str.upper() == _WORLD_BANK_TFR
        if not is_tfr.any():
            reject(table, ~is_tfr, "indicator_code", f"is not the TFR, {_WORLD_BANK_TFR}")
        table = table[is_tfr]
    return table


def _world_bank_codes(table: pd.DataFrame) -> pd.Series:
    """The UN's numeric codes, so that the two sources join. An aggregate has none."""
    known = {country.alpha_3: int(country.numeric) for country in pycountry.countries}
    known |= _WORLD_BANK_ONLY
    letters = country_codes(table).astype(str).str.upper()
    return pd.Series([known.get(code) for code in letters], index=table.index, dtype=object)


def _is_aggregate(table: pd.DataFrame, codes: pd.Series) -> pd.Series:
    if not pd.api.types.is_integer_dtype(codes):
        return codes.isna()
    high = codes >= _FIRST_AGGREGATE
    if (table["country"][codes == _FIRST_AGGREGATE].str.lower() == "world").any():
        return high
    if high.all():  # A numbering of the user's own.
        return ~high
    if high.any():
        _log.warning(
            "%s: left out as UN aggregates, with codes of %d and over: %s. "
            "Pass keep_aggregates=True to keep them.",
            *(table.attrs["file"], _FIRST_AGGREGATE, ", ".join(table["country"][high].unique())),
        )
    return high


def _long(table: pd.DataFrame) -> pd.DataFrame:
    labels = table["year"].str.replace(r"[.,]0+$", "", regex=True)
    years = labels.map({label: _middle(column_name(label)) for label in labels.unique()})
    years = years.mask(labels.str.contains("[.,]"))
    reject(table, years.isna(), "year", "is neither a year nor a period such as 1950-1955")
    values = numbers(table, "tfr", allow_missing=True)
    return pd.DataFrame({"year": years.astype(int), "tfr": values})


def _wide(table: pd.DataFrame) -> pd.DataFrame:
    columns = [c for c in table if re.match(r"x?\d{4}", c) and not is_missing(table[c]).all()]
    years = {column: _middle(column.removeprefix("x")) for column in columns}
    if not years:
        raise DataError(
            f"{table.attrs['file']}: expected the columns year and tfr, or a column of values "
            f"for each year or period. The header has {', '.join(table.columns)}."
        )
    for column in [column for column, year in years.items() if year is None]:
        raise DataError(
            f"{table.attrs['file']}: column {column} is neither a year nor a five-year period."
        )
    return pd.concat(
        pd.DataFrame({"year": year, "tfr": numbers(table, column, allow_missing=True)})
        for column, year in years.items()
    )


def _middle(label: str) -> int | None:
    """The year itself, or the middle of a period written as 1950-1955, 1950-55 or 1950-1954."""
    match = _PERIOD.fullmatch(label)
    if match is None:
        return None
    start, end = int(match[1]), match[2]
    if end is None:
        return start
    length = (int(end) - start) % 100 if len(end) == 2 else int(end) - start
    return start + 3 if length in (4, 5) else None
