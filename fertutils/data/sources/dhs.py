"""The recodes of the Demographic and Health Surveys, as a row for each child."""

import logging
import re
from collections.abc import Collection

import pandas as pd

from fertutils.data.io.numbers import integers, numbers
from fertutils.data.io.table import is_missing, matching, reject, stacked

ALIASES = {"woman_birth": ["v011"], "interview": ["v008"], "child_birth": ["b3", "b3_0?1"]}
MARKS = r"v005|b3_\d+"
_COVARIATES = {"v106": "education", "v024": "region", "v025": "residence"}
_USED = r"caseid|v000|v005|v008|v011|v020|v201|b3(_\d+)?|" + "|".join(_COVARIATES)
_EDUCATION = {"0": "no education", "1": "primary", "2": "secondary", "3": "higher"}
_NO_ANSWER = r"(?i)[89]|missing|dk|don't know"
# Months to add to the dates of surveys that use their country's calendar, by the start of v000.
_CALENDARS = {"ET": 92, "AF": 255, "NP3": 519, "NP": -681}
_MOST_CHILDREN = 20
_log = logging.getLogger(__name__)


def is_recode(table: pd.DataFrame) -> bool:
    return bool(matching(table, MARKS))


def used_columns(headings: list[str], wanted: Collection[str]) -> list[str]:
    """Of a recode's thousands of columns, those that we use and those that the user has named."""
    if not {"v008", "v011"} <= {heading.lower() for heading in headings}:
        return headings
    return [h for h in headings if re.fullmatch(_USED, h.lower()) or h.lower() in wanted]


def as_histories(table: pd.DataFrame, wanted: Collection[str]) -> pd.DataFrame:
    """A women's (IR) or births (BR) recode, still as text, in the layout of our template."""
    file = table.attrs["file"]
    own = {theirs: ours for theirs, ours in _COVARIATES.items() if ours not in wanted}
    levels = {
        own.get(column, column): order for column, order in table.attrs.get("levels", {}).items()
    }
    table = table.drop(
        columns=[ours for theirs, ours in own.items() if {theirs, ours} <= set(table)]
    )
    table = table.rename(columns=own)
    if "v005" in table and "weight" not in table:
        table["weight"] = (numbers(table, "v005") / 1e6).astype(str)
    if "education" in table and "education" not in wanted:
        answers = table["education"].str.removesuffix(".0").replace(_EDUCATION)
        table["education"] = answers.mask(answers.str.fullmatch(_NO_ANSWER), "")
        own_labels = [
            label for label in levels.get("education", []) if not re.fullmatch(_NO_ANSWER, label)
        ]
        usual = table["education"].str.lower().isin(["", *_EDUCATION.values()]).all()
        levels["education"] = list(_EDUCATION.values()) if usual or not own_labels else own_labels
    if "v020" in table and table["v020"].str.match("(?i)1|ever").any():
        _log.warning("%s samples only ever-married women, so its birth rates are too high.", file)

    later = matching(table, r"b3_\d+")
    if "woman_id" not in table:  # The births recode needs one, and the count below says so.
        table["woman_id"] = table.index.astype(str)
    if later:
        reject(table, table["woman_id"].duplicated(), "woman_id", "is given twice")
    kept = [
        "woman_id",
        "woman_birth",
        "interview",
        "weight",
        "v000",
        "v201",
        *own.values(),
        *wanted,
    ]
    kept = [column for column in dict.fromkeys(kept) if column in table and column != "child_birth"]
    # The latest birth comes first. A childless woman keeps one empty cell.
    rows = stacked(table, [*later[::-1], "child_birth"], "child_birth", kept)
    dated = ~is_missing(rows["child_birth"])
    childless = ~dated.groupby(level=0).transform("any") & ~rows.index.duplicated()
    rows = rows[dated | childless]
    if "v201" in rows:
        dates = (~is_missing(rows["child_birth"])).groupby(rows["woman_id"]).transform("sum")
        short = dates < integers(rows, "v201").clip(upper=_MOST_CHILDREN)
        cause = "counts more children than have a date. Use the whole women's recode, IR"
        reject(rows, short, "v201", cause)
    if "v000" in rows:
        _to_gregorian(rows)
    rows.attrs["levels"] = levels
    return rows.drop(columns=["v000", "v201"], errors="ignore")


def _to_gregorian(rows: pd.DataFrame) -> None:
    calendar = rows["v000"].str.upper().str.extract(f"^({'|'.join(_CALENDARS)})", expand=False)
    if calendar.notna().any():
        _log.warning("%s: dates were moved to the Gregorian calendar.", rows.attrs["file"])
        for column in ALIASES:
            shifted = numbers(rows, column, allow_missing=True) + calendar.map(_CALENDARS).fillna(0)
            rows[column] = shifted.astype("Int64").astype(str).mask(shifted.isna(), "")
