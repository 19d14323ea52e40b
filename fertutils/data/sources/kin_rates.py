"""Users' own rates for the kinship model."""

import pandas as pd

from fertutils.data.io.numbers import integers, numbers
from fertutils.data.io.table import FilePath, read_table, reject

_SEXES = dict.fromkeys(["female", "females", "f", "woman", "women"], "female")
_SEXES |= dict.fromkeys(["male", "males", "m", "man", "men"], "male")
_VALUES = ["survival", "fertility", "population"]


def read_kin_rates(path: FilePath) -> pd.DataFrame:
    """`year, sex, age, survival, fertility, population`, indexed by the row in the file."""
    table = read_table(path, ["year", "sex", "age", *_VALUES])
    table = table.assign(age=table["age"].str.rstrip("+"))
    sex = table["sex"].str.lower().map(_SEXES)
    reject(table, sex.isna(), "sex", "is neither female nor male")
    keys = {"year": integers(table, "year"), "sex": sex, "age": integers(table, "age")}
    values = {name: numbers(table, name) for name in _VALUES}
    for name, column in values.items():
        reject(table, column < 0, name, "is negative")
    reject(table, values["survival"] > 1, "survival", "is not a probability from 0 to 1")
    reject(table, pd.DataFrame(keys).duplicated(), "age", "is given twice for its year and sex")
    return pd.DataFrame(keys | values)
