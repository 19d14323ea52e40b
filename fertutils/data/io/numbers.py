"""Numbers from the text of a table, with either decimal mark."""

import numpy as np
import pandas as pd

from fertutils.data.io.table import is_missing, reject

_OTHER = {".": ",", ",": "."}


def numbers(table: pd.DataFrame, column: str, *, allow_missing: bool = False) -> pd.Series:
    """A column as floats, with NaN for a missing value if those are allowed."""
    missing = is_missing(table[column])
    if not allow_missing:
        reject(table, missing, column, "is missing")
    text = _plain(table[column].mask(missing, ""))
    mark = _decimal_mark(table, text)
    if mark is None:
        cause = "could hold a decimal comma or a thousands separator. Save it without separators"
        reject(table, text.str.contains(","), column, cause)
        mark = "."
    grouped = text.str.fullmatch(_grouped(_OTHER[mark]))
    text = text.mask(grouped, text.str.replace(_OTHER[mark], "", regex=False))
    mixed = text.str.contains(_OTHER[mark], regex=False) & text.str.fullmatch(r"[-+\d.,]+")
    reject(table, mixed, column, f"does not use the decimal mark {mark!r} of the other numbers")
    values = pd.to_numeric(text.str.replace(",", "."), errors="coerce").astype(float)
    reject(table, ~missing & ~np.isfinite(values), column, "is not a number")
    return values


def integers(table: pd.DataFrame, column: str) -> pd.Series:
    """A column of whole numbers, none of them missing."""
    values = numbers(table, column)
    reject(table, (values % 1 != 0) | (values.abs() > 2**53), column, "is not a whole number")
    return values.astype(int)


def counts(table: pd.DataFrame, column: str) -> pd.Series:
    """Numbers of 0 or more. Estimates may have decimals, unless all of those could be thousands."""
    values = numbers(table, column)
    reject(table, values < 0, column, "is negative")
    pointed = table[column].str.contains(".", regex=False)
    if values.max() < 1000 and table[column][pointed].str.fullmatch(r"[1-9]\d{0,2}\.\d{3}").all():
        cause = "could hold a decimal point or a thousands separator. Save it without separators"
        reject(table, pointed, column, f"{cause}, or with two decimals")
    return values


def _plain(cells: pd.Series) -> pd.Series:
    """Without a typographic minus, or spaces and apostrophes between thousands."""
    cells = cells.str.replace("−", "-")
    spaced = cells.str.fullmatch(r"[-+]?\d{1,3}([ '’]\d{3})+([.,]\d+)?")
    return cells.mask(spaced, cells.str.replace(r"[ '’]", "", regex=True))


def _grouped(separator: str) -> str:
    return rf"[-+]?[1-9]\d{{0,2}}([{separator}]\d{{3}})+([{_OTHER[separator]}]\d+)?"


def _decimal_mark(table: pd.DataFrame, text: pd.Series) -> str | None:
    """The mark that the column shows, else the one that the file shows, else its custom."""
    if not text.str.contains("[.,]").any():
        return "."
    mark = _mark_shown(text) or _mark_shown(pd.Series(table.to_numpy().ravel(), dtype=str))
    if mark is None and table.attrs["delimiter"] == ";" and text.str.contains(",").any():
        return ","
    return mark


def _mark_shown(cells: pd.Series) -> str | None:
    """The commoner mark among numbers that can be read in only one way, as 1,234 cannot."""
    votes = {}
    for mark, other in _OTHER.items():
        decimal = cells.str.fullmatch(rf"[-+]?[\d{other}]*[{mark}]\d+([eE][-+]?\d+)?")
        thousands = cells.str.fullmatch(rf"[-+]?[1-9]\d{{0,2}}([{other}]\d{{3}}){{2,}}")
        votes[mark] = ((decimal & ~cells.str.fullmatch(_grouped(mark))) | thousands).sum()
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None
