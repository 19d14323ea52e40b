"""Recognise a provider's file by the descriptions in `providers.toml`, and find the TFR in it."""

import logging
import re
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass, field
from importlib.resources import files

import pandas as pd

from fertutils.data.io.files import DataError
from fertutils.data.io.table import Aliases, column_name, matching, reject, renamed

DESCRIBED = tomllib.loads(files(__package__).joinpath("providers.toml").read_text("utf-8"))
YEAR_HEADING = r"(?:x|yr|year_?)?(\d{4}.*)"
_WORLD_BANK_SERIES = r"[A-Za-z]{2}(\.\w+){2,}"
_log = logging.getLogger(__name__)


def phrase(words: dict[str, list[str]]) -> str:
    """A pattern for labels that have one of the `terms`, and otherwise only `qualifiers`."""
    term, qualifier = "|".join(words["terms"]), "|".join(words["qualifiers"])
    return f"(?:(?:{qualifier})_)*(?:{term})(?:_(?:{term}|{qualifier}))*"


TFR = phrase(DESCRIBED["tfr"])


@dataclass
class Provider:
    """An entry of `providers.toml`. A file of the user's own has the one with no name."""

    name: str = ""
    marks: tuple[str, ...] = ()
    columns: Aliases = field(default_factory=dict)
    flags: str = ""
    labelled: bool = False
    subnational: bool = False
    groups: str = "(?!)"


def recognise(table: pd.DataFrame) -> tuple[pd.DataFrame, Provider]:
    """The table with our names for its columns, and whose layout it has."""
    known = (Provider(name, **entry) for name, entry in DESCRIBED["providers"].items())
    provider = next((p for p in known if all(matching(table, m) for m in p.marks)), Provider())
    header = renamed(list(table), provider.columns)
    table = table.set_axis(renamed(header, DESCRIBED["columns"] | {"tfr": [TFR]}), axis=1)
    for name in table.columns[table.columns.duplicated()]:
        raise DataError(
            f"{table.attrs['file']}: several columns could be {name}: "
            f"{', '.join(pd.Index(header)[table.columns == name])}. "
            f"Choose with columns={{'{name}': ...}}."
        )
    for column in table if provider.labelled else []:
        table[column] = table[column].str.replace(r"^(\w+): ?\S.*", r"\1", regex=True)
    return table, provider


def tfr_rows(table: pd.DataFrame, indicator: str | None = None) -> pd.DataFrame | None:
    """The rows whose labels say that they hold the TFR, or None if no label does.

    `indicator` is the label that marks them, where that is an unusual one.
    """
    if indicator is not None:
        chosen = _shows(table, _labels(table), re.escape(column_name(indicator))).any(axis=1)
        if not chosen.any():
            raise DataError(f"{table.attrs['file']}: no row has the label {indicator!r}.")
        return table[chosen]
    columns = _indicator_columns(table)
    # The World Bank's code outranks a loose name.
    series = [c for c in matching(columns, ".*code") if _all(table[c], _WORLD_BANK_SERIES)]
    chosen = _shows(table, series or columns or _unlisted(table), TFR).any(axis=1)
    if chosen.any() and not chosen.all():
        others = table.loc[~chosen, (columns or _unlisted(table))[0]].unique()
        _log.warning("%s: only the TFR is read, not %s.", table.attrs["file"], some(others))
    return table[chosen] if chosen.any() else None


def refuse_other_indicators(table: pd.DataFrame) -> None:
    """For a file with no sign of the TFR: raise if a column or the title names something else."""
    others = DESCRIBED["indicators"]["others"]
    telling = _shows(table, _unlisted(table), f".*({others}).*").all()
    if columns := _indicator_columns(table) or list(telling.index[telling]):
        raise DataError(
            f"{table.attrs['file']}, row {table.index[0]}: the indicator is "
            f"{', '.join(map(repr, table[columns].iloc[0]))}, and no row is the TFR. "
            "If the TFR has an unusual label, pass that as indicator=."
        )
    title = table.attrs["title"].strip()
    if re.search(others, column_name(title)) and not re.search("(?i)fertility|tfr", title):
        raise DataError(f"{table.attrs['file']}: the title, {title!r}, is not that of the TFR.")


def refuse_contrary_labels(table: pd.DataFrame) -> None:
    """For values headed as the TFR: raise if every row's label is known to be something else."""
    words = DESCRIBED["indicators"]
    pattern = f".*({words['others']}).*"
    for column, contrary in _shows(table, _indicator_columns(table), pattern).items():
        reject(table, contrary & contrary.all(), column, "is not the TFR")


def check_title(table: pd.DataFrame) -> None:
    """A plain grid has nothing but its title, if that, to say what it holds."""
    file, title = table.attrs["file"], table.attrs["title"].strip()
    words = column_name(title)
    if re.search(f"(^|_)({DESCRIBED['indicators']['relatives']})(_|$)", words):
        raise DataError(
            f"{file}: the title, {title!r}, is not that of the period TFR. "
            "If the values are, remove the title."
        )
    if words and not re.search("|".join(DESCRIBED["tfr"]["terms"]), words):
        _log.warning("%s: taken to be the TFR, though the title is %r.", file, title)


def main_rows(table: pd.DataFrame) -> pd.DataFrame:
    """One variant, sex and age group: the estimates, for women of all ages."""
    for heading, preferred in DESCRIBED["breakdowns"].items():
        for column in matching(table, heading):
            options = (_shows(table, [column], label)[column] for label in preferred)
            kept = next((rows for rows in options if rows.any()), None)
            if kept is None and column.startswith("age"):
                reject(table, table[column] != "", column, "is one age group, not the total")
            elif kept is None and table[column].str.casefold().nunique() > 1:
                reject(table, table[column] != "", column, "is one of several. Keep only one")
            elif kept is None and (only := table[column].iloc[0]):
                _log.warning("%s: every row has %s %s.", table.attrs["file"], column, only)
            elif kept is not None and not kept.all():
                table = table[kept]
                read = ", ".join(table[column].unique())
                _log.warning(
                    "%s: only rows with %s %s are read.", table.attrs["file"], column, read
                )
    return table


def some(names: Iterable[str], most: int = 5) -> str:
    names = list(names)
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")


def _labels(table: pd.DataFrame) -> list[str]:
    return matching(table, f"(?!(country|country_code|year|tfr|value|{YEAR_HEADING})$).*")


def _indicator_columns(table: pd.DataFrame) -> list[str]:
    return matching(table, DESCRIBED["indicators"]["headings"])


def _unlisted(table: pd.DataFrame) -> list[str]:
    """The columns that might name the indicator, under a heading that we do not know."""
    return matching(_labels(table), "(?!structure|dataflow|source|note|comment).*")


def _all(cells: pd.Series, pattern: str) -> bool:
    return all(re.fullmatch(pattern, cell) for cell in cells.unique() if cell)


def _shows(table: pd.DataFrame, columns: list[str], pattern: str) -> pd.DataFrame:
    """Which cells of the columns match, however they are spaced and capitalised."""
    shown = {
        column: table[column].isin(
            [cell for cell in table[column].unique() if re.fullmatch(pattern, column_name(cell))]
        )
        for column in columns
    }
    return pd.DataFrame(shown, index=table.index, dtype=bool)
