"""The text tables of the Human Mortality Database and the Human Fertility Database."""

import pandas as pd

from fertutils.data.io.numbers import integers, numbers
from fertutils.data.io.table import FilePath, read_table, reject


def read_hmd(path: FilePath, *, old_territory: bool = False) -> pd.DataFrame:
    """An HMD or HFD table by year and age, with its own columns in lower case.

    The open ages `12-` and `110+` become 12 and 110. A year with a change of territory is given
    twice, as `1959-` and `1959+`, and the new territory is kept unless `old_territory` is set.
    Missing values are NaN. A life table's `Lx` columns keep their capital, unlike `lx`.
    """
    table = read_table(path, ["year", "age"], aliases={"age": ["x"]}, keep_case=r"L\d*x")
    table = table[~table["year"].str.endswith("+" if old_territory else "-")]
    table = table.assign(year=table["year"].str.rstrip("+-"), age=table["age"].str.rstrip("+-"))
    keys = {"code": table["code"]} if "code" in table else {}
    keys |= {name: integers(table, name) for name in ("year", "age")}
    reject(table, pd.DataFrame(keys).duplicated(), "age", "is given twice in its year")
    values = {c: numbers(table, c, allow_missing=True) for c in table if c not in keys}
    return pd.DataFrame(keys | values).reset_index(drop=True)
