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

from fertutils.data.io import files
from fertutils.data.io.files import DataError

FilePath = str | PathLike[str]
Rows = Iterable[tuple[int, list[str]]]

_HEADER_WITHIN = 50
_MISSING = frozenset(
    ["", ".", "..", "...", "…", "-", "–", "—", ":", "na", "n/a", "#n/a", "nan", "null"]
    + [f"[{mark}]" for mark in "cuxz"]
)


def read_table(
    path: FilePath,
    required: Sequence[str],
    *,
    aliases: Mapping[str, Sequence[str]] | None = None,
    sheet: str | None = None,
    keep_case: str | None = None,
) -> pd.DataFrame:
    """Read delimited text or a workbook from the first row that names all `required` columns.

    Column names come back as `column_name` spells them, and a column that is absent takes the
    first of its `aliases` that is present. Names that match the pattern `keep_case` stay as
    written. The index is the row number in the file.
    """
    path = Path(path)
    raw = files.read_bytes(path)
    for delimiter, rows in _readings(raw, path.name, sheet):
        remaining = iter(rows)
        for _, cells in itertools.islice(remaining, _HEADER_WITHIN):
            header = _header(cells, aliases or {}, keep_case)
            if set(required) <= set(header):
                if delimiter == "workbook":
                    remaining = _without_margin(remaining, _width(header))
                table = _body(header, remaining, path.name)
                table.attrs.update(file=path.name, delimiter=delimiter)
                return table
    raise DataError(
        f"{path.name}: none of the first {_HEADER_WITHIN} rows is a header with the columns "
        f"{', '.join(required)}."
    )


def column_name(text: str) -> str:
    """Lower case, with an underscore for each run of spaces or punctuation."""
    return re.sub(r"[\W_]+", "_", _clean(text).casefold()).strip("_")


def is_missing(cells: pd.Series) -> pd.Series:
    """Which cells hold one of the usual marks for no value."""
    return cells.str.lower().isin(_MISSING)


def one_spelling(cells: pd.Series) -> pd.Series:
    """Labels that differ only in case take their commonest spelling."""
    commonest = {label.casefold(): label for label in cells.value_counts().index[::-1]}
    return cells.str.casefold().map(commonest)


def reject(table: pd.DataFrame, bad: pd.Series, column: str, cause: str) -> None:
    """Raise for the first `bad` row, naming the file, the row, the value and the cause."""
    if bad.any():
        row = bad.idxmax()
        others = f" Rows like it: {bad.sum()}." if bad.sum() > 1 else ""
        raise DataError(
            f"{table.attrs['file']}, row {row}: {column} {table.at[row, column]!r} {cause}."
            + others
        )


def _readings(raw: bytes, name: str, sheet: str | None) -> Iterator[tuple[str, Rows]]:
    """Each way of splitting the file into rows. The first that shows the header wins."""
    if files.is_workbook(raw):
        for rows in files.read_sheets(raw, name, sheet):
            yield "workbook", enumerate(rows, start=1)
        return
    text = files.decode(raw, name)
    for delimiter in "\t;,|":
        yield delimiter, _delimited(text, delimiter, name)
    yield " ", _aligned(text)


def _aligned(text: str) -> Rows:
    """Columns set apart by spaces. A title splits into words too, but not into the same number."""
    lines = enumerate(map(str.split, text.splitlines()), start=1)
    rows = [(row, cells) for row, cells in lines if cells]
    widths = [len(cells) for _, cells in rows[: 4 * _HEADER_WITHIN]]
    usual = max(reversed(widths), key=widths.count, default=0)
    return itertools.dropwhile(lambda row: len(row[1]) != usual, rows)


def _delimited(text: str, delimiter: str, name: str) -> Rows:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    row = 1
    try:
        for cells in reader:
            yield row, cells
            row = reader.line_num + 1
    except csv.Error as error:
        raise DataError(f"{name}, row {row}: a quotation mark is never closed.") from error


def _header(
    cells: list[str], aliases: Mapping[str, Sequence[str]], keep_case: str | None
) -> list[str]:
    header = [c if keep_case and re.fullmatch(keep_case, c) else column_name(c) for c in cells]
    for name, spellings in aliases.items():
        found = next((spelling for spelling in (name, *spellings) if spelling in header), None)
        header = [name if column == found else column for column in header]
    return header


def _width(header: list[str]) -> int:
    return max(position for position, column in enumerate(header) if column) + 1


def _without_margin(rows: Rows, width: int) -> Iterator[tuple[int, list[str]]]:
    """In text, a cell past the last column means a split value. In a workbook it is a note."""
    return ((row, cells[:width]) for row, cells in rows)


def _body(header: list[str], rows: Rows, name: str) -> pd.DataFrame:
    named = [column for column in header if column]
    if repeated := sorted({column for column in named if named.count(column) > 1}):
        raise DataError(f"{name}: the header names {', '.join(repeated)} more than once.")
    width = _width(header)
    body = {row: cells for row, cells in rows if "".join(cells).strip()}
    while body and _is_footnote(body[next(reversed(body))]):
        body.popitem()
    if not body:
        raise DataError(f"{name}: there are no rows under the header.")
    for row, cells in body.items():
        if "".join(cells[width:]).strip():
            raise DataError(
                f"{name}, row {row}: there are {len(cells)} cells under {width} column names. "
                "Put quotation marks around a value that holds the separator."
            )
        body[row] = cells[:width] + [""] * (width - len(cells))
    table = pd.DataFrame(list(body.values()), index=list(body), columns=header[:width], dtype=str)
    return table[named].apply(lambda cells: cells.map({c: _clean(c) for c in cells.unique()}))


def _is_footnote(cells: list[str]) -> bool:
    """A line of prose on its own, such as a credit under a table."""
    first, rest = cells[0].strip(), "".join(cells[1:]).strip()
    is_prose = re.match(r"(source|note)s?\b|#|\*|©", first, flags=re.I) or len(first.split()) > 3
    return bool(is_prose) and not rest and "\n" not in first


def _clean(text: str) -> str:
    return " ".join(
        unicodedata.normalize("NFC", text).replace("\u200b", "").replace("\0", "").split()
    )
