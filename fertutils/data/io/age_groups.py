"""Age groups as statistical offices label them."""

import pandas as pd

from fertutils.data.io.table import reject

YOUNGEST = 15
OLDEST = {"male": 69, "female": 49}

_LABEL = (
    r"^(?:(?:under|<) ?(?P<under>\d+)"
    r"|(?P<first>\d+)(?:[.,]0+)? ?"
    r"(?:(?:[-–—]|to) ?(?P<last>\d+)|(?P<open>\+|(?:and|or|&) (?:over|older)))?)$"
)


def age_groups(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """`age_from, age_to` from labels such as 27, 25-29, Under 20 or 55+, whose end is NaN."""
    parts = table[column].str.lower().str.extract(_LABEL)
    unread = parts["under"].isna() & parts["first"].isna()
    reject(table, unread, column, "is not an age such as 27, 25-29, Under 20 or 55+")
    under, first, last = (parts[name].astype(float) for name in ("under", "first", "last"))
    last = last.fillna(under - 1).fillna(first).mask(parts["open"].notna())
    return pd.DataFrame({"age_from": first.fillna(YOUNGEST).astype(int), "age_to": last})
