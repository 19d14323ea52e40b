"""Users' own births and exposure, by year and parent's age."""

import pandas as pd

from fertutils.data.io.age_groups import OLDEST, age_groups
from fertutils.data.io.counts import counts
from fertutils.data.io.files import DataError
from fertutils.data.io.numbers import integers
from fertutils.data.io.table import FilePath, is_missing, read_table, reject


def read_births(path: FilePath, sex: str = "male") -> pd.DataFrame:
    """`year, age_from, age_to, births`, indexed by the row in the file.

    The file has those columns, or one `age` column with labels such as 27, 25-29 or 55+. An open
    group, which has an empty `age_to`, ends at 69 for men and 49 for women.
    """
    oldest = OLDEST[_checked(sex)]
    aliases = {"age_from": ["age", "age_group"], "births": ["live_births"]}
    table = read_table(path, ["year", "age_from", "births"], aliases=aliases)
    if "age_to" in table:
        closed = table[~is_missing(table["age_to"])]
        first, last = integers(table, "age_from"), integers(closed, "age_to").reindex(table.index)
    else:
        groups = age_groups(table, "age_from")
        first, last = groups["age_from"], groups["age_to"]
    return pd.DataFrame(
        {
            "year": integers(table, "year"),
            "age_from": first,
            "age_to": last.fillna(oldest).astype(int),
            "births": counts(table, "births"),
        }
    )


def read_exposure(path: FilePath, sex: str = "male") -> pd.DataFrame:
    """`year, age, exposure` at single ages, indexed by the row in the file.

    With no `exposure` column, the one named after `sex` is read, as in an HMD exposure file.
    """
    aliases = {"exposure": [_checked(sex), "person_years", "population"]}
    table = read_table(path, ["year", "age", "exposure"], aliases=aliases)
    table = table.assign(age=table["age"].str.rstrip("+"))
    keys = pd.DataFrame({name: integers(table, name) for name in ("year", "age")})
    reject(table, keys.duplicated(), "age", "is given twice in its year")
    return keys.assign(exposure=counts(table, "exposure"))


def _checked(sex: str) -> str:
    if sex not in OLDEST:
        raise DataError(f"sex is {sex!r}. Use 'male' or 'female'.")
    return sex
