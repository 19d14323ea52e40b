"""An official projection of age-specific fertility, to draw beside the book's forecasts."""

import pandas as pd

from fertutils.data.io.numbers import integers, numbers
from fertutils.data.io.table import Columns, FilePath, is_missing, one_spelling, read_table, reject


def read_official_projection(path: FilePath, *, columns: Columns = None) -> pd.DataFrame:
    """`variant, cohort, age, asfr` from a table of `year, age, asfr` and perhaps `variant`."""
    table = read_table(path, ["year", "age", "asfr"], aliases={"asfr": ["rate"]}, columns=columns)
    if "variant" not in table:
        table["variant"] = "Official projection"
    reject(table, is_missing(table["variant"]), "variant", "is missing")
    age, asfr = integers(table, "age"), numbers(table, "asfr")
    reject(table, ~asfr.between(0, 1), "asfr", "is not births per woman. Divide rates per 1,000")
    cohort = integers(table, "year") - age
    rows = pd.DataFrame({"variant": one_spelling(table["variant"]), "cohort": cohort, "age": age})
    reject(table, rows.duplicated(), "age", "is given twice in its year")
    return rows.assign(asfr=asfr).reset_index(drop=True)
