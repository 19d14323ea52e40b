"""The one reader of tables. It finds the header and leaves every cell as trimmed text."""

import csv
import io
import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path

import pandas as pd

from fertutils.data.io import files, stata
from fertutils.data.io.files import DataError

FilePath = str | PathLike[str]
Rows = Iterable[tuple[int, list[str]]]
# From the name that we give a column to patterns for its heading, the preferred one first.
Aliases = Mapping[str, Sequence[str]]
# From the name that we give a column to its heading in one user's file.
Columns = Mapping[str, str] | None

# When columns are stacked into one, this says which each row came from.
HEADING = "#heading"
_HEADER_WITHIN = 50
_MISSING = frozenset(
    ["", ".", "..", "...", "…", "-", "–", "—", ":", "na", "n/a", "#n/a", "nan", "null"]
    + [f"[{mark}]" for mark in "cuxz"]
)


def read_table(
    path: FilePath,
    required: Sequence[str] | Mapping[str, str],
    *,
    aliases: Aliases | None = None,
    columns: Columns = None,
    sheet: str | None = None,
    keep_case: str | None = None,
    select: stata.Select = list,
) -> pd.DataFrame:
    """Read text, a workbook or a Stata file from the first row with all `required` columns.

    `required` may map each name to a pattern. Headings come back as `column_name` spells them,
    unless they match `keep_case`, and are then renamed by `columns` and `aliases`. `select` picks
    from a Stata file's headings. The index is the row number in the file.
    """
    path = Path(path)
    given = {column_name(theirs): column_name(ours) for ours, theirs in (columns or {}).items()}
    wanted = dict(required) if isinstance(required, Mapping) else {name: name for name in required}

    def named(cells: Iterable[str]) -> list[str]:
        header = [c if keep_case and re.fullmatch(keep_case, c) else column_name(c) for c in cells]
        chosen = {ours: f"unused_{ours}" for ours in given.values()} | given
        return renamed([chosen.get(c, c) for c in _with_labels(header)], aliases or {})

    def lacking(cells: Iterable[str]) -> list[str]:
        header, headings = named(cells), set(map(column_name, cells))
        absent = [repr(c) for c in (columns or {}).values() if column_name(c) not in headings]
        return absent or [name for name, pattern in wanted.items() if not matching(header, pattern)]

    if stata.holds_stata(path):
        table, levels = stata.read_stata(path, select)
        if absent := lacking(table):
            raise DataError(f"{path.name}: the file lacks {_listed(absent, list(table))}")
        table = table.set_axis(pd.RangeIndex(1, len(table) + 1))
        headings = dict(zip(table, named(table), strict=True))
        orders = {headings[column]: list(map(_clean, order)) for column, order in levels.items()}
        return _tidy(table, named(table), file=path.name, delimiter="", title="", levels=orders)

    candidates = []
    for delimiter, rows in _readings(files.read_bytes(path), path.name, sheet):
        remaining, title = iter(rows), ""
        for row, cells in itertools.islice(remaining, _HEADER_WITHIN):
            header = named(cells)
            if not (absent := lacking(cells)):
                table = _body(header, remaining, path.name, delimiter)
                return _tidy(table, header, file=path.name, delimiter=delimiter, title=title)
            found = sum(bool(matching(header, pattern)) for pattern in wanted.values())
            candidates.append((found, delimiter != " ", len(cells), -row, absent, cells))
            title += _clean(" ".join(cells)) + "\n"
    found, _, _, row, absent, cells = max(candidates, default=(0, 0, 0, 0, [], []))
    if found:
        raise DataError(f"{path.name}, row {-row}: the header lacks {_listed(absent, cells)}")
    raise DataError(
        f"{path.name}: none of the first {_HEADER_WITHIN} rows is a header with the columns "
        f"{', '.join(wanted)}."
    )


def column_name(text: str) -> str:
    """Lower case, with an underscore for each run of spaces or punctuation."""
    return re.sub(r"[\W_]+", "_", _clean(text).casefold()).strip("_")


def matching(header: Iterable[str], pattern: str) -> list[str]:
    return [column for column in header if re.fullmatch(pattern, column)]


def renamed(header: list[str], aliases: Aliases) -> list[str]:
    """Each name that the header lacks goes to the first of its aliases that is there."""
    for name, patterns in aliases.items():
        found = next(filter(None, (matching(header, p) for p in (name, *patterns))), [name])
        header = [name if column in found else column for column in header]
    return header


def is_missing(cells: pd.Series) -> pd.Series:
    """Which cells hold one of the usual marks for no value."""
    return cells.str.lower().isin(_MISSING)


def one_spelling(cells: pd.Series) -> pd.Series:
    """Labels that differ only in case take their commonest spelling."""
    commonest = {label.casefold(): label for label in cells.value_counts().index[::-1]}
    return cells.str.casefold().map(commonest)


def stacked(table: pd.DataFrame, headings: list[str], name: str, keep: list[str]) -> pd.DataFrame:
    """A row for each cell under the `headings`, as the column `name`, in the order of the file."""
    rows = table[keep].loc[table.index.repeat(len(headings))]
    rows[HEADING] = headings * len(table)
    rows[name] = pd.array(table[headings].to_numpy().ravel(), dtype=table[headings[0]].dtype)
    rows.attrs = table.attrs | {"stacked": name}
    return rows


def reject(table: pd.DataFrame, bad: pd.Series, column: str, cause: str) -> None:
    """Raise for the first `bad` row, naming the file, the row, the value and the cause."""
    if bad.any():
        row = table.iloc[bad.argmax()]
        heading = row[HEADING] if table.attrs.get("stacked") == column else column
        others = f" Rows like it: {bad.sum()}." if bad.sum() > 1 else ""
        raise DataError(
            f"{table.attrs['file']}, row {row.name}: {heading} {row[column]!r} {cause}.{others}"
        )


def _listed(absent: list[str], headings: list[str]) -> str:
    shown = ", ".join(_clean(cell)[:60] for cell in headings[:12])
    return f"{', '.join(absent)}. It has {shown}{' and more' * (len(headings) > 12)}."


def _readings(raw: bytes, name: str, sheet: str | None) -> Iterator[tuple[str, Rows]]:
    """Each way of splitting the file into rows. The first that shows the header wins."""
    if files.is_workbook(raw):
        for rows in files.read_sheets(raw, name, sheet):
            yield "workbook", _with_keys_split(enumerate(rows, start=1))
        return
    text = files.decode(raw, name)
    for delimiter in "\t;,|":
        yield delimiter, _with_keys_split(_delimited(text, delimiter, name))
    yield " ", _aligned(text)


def _aligned(text: str) -> Rows:
    """Columns set apart by spaces. A title splits into words too, but not into the same number."""
    lines = enumerate(map(str.split, text.splitlines()), start=1)
    rows = [(row, cells) for row, cells in lines if cells]
    widths = [len(cells) for _, cells in rows[: 4 * _HEADER_WITHIN]]
    start = widths.index(max(reversed(widths), key=widths.count)) if rows else 0
    return [(row, [" ".join(cells)]) for row, cells in rows[:start]] + rows[start:]


def _delimited(text: str, delimiter: str, name: str) -> Rows:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    row = 1
    try:
        for cells in reader:
            yield row, cells
            row = reader.line_num + 1
    except csv.Error as error:
        raise DataError(f"{name}, row {row}: a quotation mark is never closed.") from error


def _with_keys_split(rows: Rows) -> Rows:
    r"""Eurostat packs several columns into the first, under a heading such as `unit,geo\time`."""
    packed = False
    for row, cells in rows:
        if cells and (packed or re.fullmatch(r"\s*\w+(,\w+)+\\\w+\s*", cells[0])):
            packed, cells = True, cells[0].split(",") + cells[1:]
        yield row, cells


def _with_labels(header: list[str]) -> list[str]:
    """Statistical offices follow a column of codes with their labels, as in `MEASURE, Measure`."""
    if not {"value", "obs_value"} & set(header):
        return header
    pairs = itertools.pairwise(["", *header])
    return [f"{c}_label" if c == before and c not in ("", "value") else c for before, c in pairs]


def _body(header: list[str], rows: Rows, name: str, delimiter: str) -> pd.DataFrame:
    width = max(position for position, column in enumerate(header) if column) + 1
    body = {}
    for row, cells in rows:
        if delimiter == "workbook":  # A cell past the last column is a note, not a split value.
            cells = cells[:width]
        if cells and cells[0].strip().lower().startswith("data from database"):  # DataBank's footer
            break
        if "".join(cells).strip():
            body[row] = cells
    while body and _is_footnote(body[next(reversed(body))]):
        body.popitem()
    for row, cells in body.items():
        if "".join(cells[width:]).strip():
            raise DataError(
                f"{name}, row {row}: there are {len(cells)} cells under {width} column names. "
                "Put quotation marks around a value that holds the separator."
            )
        body[row] = cells[:width] + [""] * (width - len(cells))
    return pd.DataFrame(list(body.values()), index=list(body), dtype=str)


def _tidy(table: pd.DataFrame, header: list[str], **attrs: object) -> pd.DataFrame:
    """The columns that have a name, with their cells trimmed."""
    named = pd.Index([column for column in header if column])
    if repeated := ", ".join(named[named.duplicated()].unique()):
        raise DataError(f"{attrs['file']}: the header names {repeated} more than once.")
    if table.empty:
        raise DataError(f"{attrs['file']}: there are no rows under the header.")
    table = table.set_axis(header[: table.shape[1]], axis=1)[named]
    table = table.apply(lambda cells: cells.map({c: _clean(c) for c in cells.unique()}))
    table.attrs.update(attrs)
    return table


def _is_footnote(cells: list[str]) -> bool:
    """A line of prose on its own, such as a credit under a table."""
    first, rest = cells[0].strip(), "".join(cells[1:]).strip()
    opening = re.match(r"(source|note)s?\b|last updated|#|\*|©", first, flags=re.I)
    return bool(opening or len(first.split()) > 3) and not rest and "\n" not in first


def _clean(text: str) -> str:
    return " ".join(
        unicodedata.normalize("NFC", text).replace("\u200b", "").replace("\0", "").split()
    )
