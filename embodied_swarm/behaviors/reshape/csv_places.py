"""Places from a CSV file, as spreadsheets and people save one."""

from __future__ import annotations

import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path

from embodied_swarm.settings import LARGEST
from embodied_swarm.text import MissionError, read_text

_NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)(e[-+]?[0-9]+)?", re.IGNORECASE)
_NUMERIC = re.compile(r"[-+.,(\[]*[0-9]|[-+]?(nan|inf)$|#[A-Z/0]+[!?]?$", re.IGNORECASE)
"""The start of a cell that was meant for a number, or a spreadsheet's error in place of one."""
_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_AXIS = re.compile(
    r"(?:(?:pos|position|point|goal)[ ._]?)?(?P<axis>[xy])"
    r"(?:[ ._-]?(?:pos|position|coord|coordinate))?"
    r"(?: ?[(\[/_] ?(?:in )?(?P<marked>[^\W\d_]+)[)\]]?| (?:in )?(?P<bare>[^\W\d_]+))?"
)
_METRES = {"m": 1.0, "metres": 1.0, "meters": 1.0, "cm": 0.01, "mm": 0.001}
_TOTALS = ("total", "totals", "sum", "mean", "average")
_WORKBOOKS = ("PK\x03\x04", "ÐÏ\x11à")
"""How .xlsx, .ods and .xls files begin."""

_Row = tuple[int, list[str]]
"""A line's number and its cells."""


@dataclass(frozen=True)
class _Columns:
    x: int
    y: int
    count: int
    metres: tuple[float, float] = (1.0, 1.0)


def read_places(path: Path) -> dict[int, complex]:
    """Each place, by the number of its line. Raises `MissionError` rather than guess."""
    text = re.sub("[\u2212\u2013]", "-", read_text(path))
    if text.startswith(_WORKBOOKS) or "\0" in text:
        raise MissionError(path, None, "it is not text; save the sheet as CSV")
    separator, rows = _rows(path, text)
    columns, rows = _layout(path, rows)
    cells = [
        (line, axis, row[index] if index < len(row) else "")
        for line, row in rows
        for axis, index in (("x", columns.x), ("y", columns.y))
    ]
    for line, row in rows:
        _check_row(path, line, row, columns)
    values = [_number(path, *cell) for cell in cells]
    _check_marks(path, cells, separator == ";", columns.metres == (1.0, 1.0))
    return {
        line: complex(x * columns.metres[0], y * columns.metres[1])
        for (line, _), x, y in zip(rows, values[::2], values[1::2], strict=True)
    }


def _rows(path: Path, text: str) -> tuple[str, list[_Row]]:
    """The separator, and the rows that are not blank or comments."""
    declared = re.match(r'\s*"?sep=(.)', text, re.IGNORECASE)
    # A comma comes late, since it may be a decimal mark or part of a title.
    tables = {each: _split(path, text, each) for each in (declared[1] if declared else "\t;|, ")}
    best = max(tables, key=lambda each: sum(_numbers(row) >= 2 for _, row in tables[each]))
    if not any(_numbers(row) >= 2 for _, row in tables[best]):
        best = max(tables, key=lambda each: sum(len(row) >= 2 for _, row in tables[each]))
    return best, tables[best]


def _split(path: Path, text: str, separator: str) -> list[_Row]:
    rows, line = [], 1
    try:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        for cells in reader:
            row = [cell.strip().strip("'\u200b\ufeff") for cell in cells]
            while row and not row[-1]:
                row.pop()
            comment = row and row[0].startswith("#") and not _NUMERIC.match(row[0])
            if comment and _header(named := [row[0].lstrip("# "), *row[1:]]):
                named = named[1:] if separator == " " and not named[0] else named
                rows.append((line, named))  # numpy writes its header as a comment.
            elif row and not (comment and not re.fullmatch("#[0-9]+", row[0])):
                rows.append((line, row))
            line = reader.line_num + 1
    except (csv.Error, ValueError) as error:
        raise MissionError(path, line, f"it is not CSV: {error}") from None
    return rows


def _numbers(row: list[str]) -> int:
    return sum(bool(_NUMBER.fullmatch(cell)) for cell in row)


def _header(row: list[str]) -> list[tuple[str, int, str]]:
    """The axis, index and unit of each column that is named x or y, if both are there."""
    found = [
        (named["axis"], index, named["marked"] or named["bare"] or "m")
        for index, cell in enumerate(row)
        if (named := _AXIS.fullmatch(" ".join(cell.lower().split())))
    ]
    return sorted(found) if len({axis for axis, _, _ in found}) == 2 else []


def _layout(path: Path, rows: list[_Row]) -> tuple[_Columns, list[_Row]]:
    """Which columns hold x and y, and the rows below the title and the header."""
    for start, (line, row) in enumerate(rows):
        if named := _header(row):
            body = [each for each in rows[start + 1 :] if each[1] != row]
            if body:
                return _named_columns(path, line, named, len(row)), body
        elif _numbers(row) >= 2:
            break
    for start, (line, row) in enumerate(rows):
        numeric = [index for index, cell in enumerate(row) if _NUMERIC.match(cell)]
        # A title has words. A mistyped first place must not be passed over as one.
        if len(numeric) >= 2 or _numbers(row) or (numeric and not re.search("[A-Za-z]{2}", row[0])):
            if len(numeric) == 2:
                return _Columns(numeric[0], numeric[1], len(row)), rows[start:]
            advice = "name the columns x and y in a header row"
            if len(numeric) == 4:
                advice += ", or, with decimal commas, separate them by semicolons"
            found = f"{len(numeric)} number{'s' * (len(numeric) > 1)}"
            raise MissionError(
                path, line, f"a place is x and y, but this row has {found}; {advice}"
            )
    raise MissionError(path, rows[-1][0] if rows else 1, "there is no row with an x and a y")


def _named_columns(
    path: Path, line: int, named: list[tuple[str, int, str]], count: int
) -> _Columns:
    if len(named) > 2:
        raise MissionError(path, line, "more than one column is named x, or y")
    for axis, _, unit in named:
        if unit not in _METRES:
            raise MissionError(path, line, f"the unit of {axis} must be m, cm or mm, not '{unit}'")
    (_, x, x_unit), (_, y, y_unit) = named
    return _Columns(x, y, count, (_METRES[x_unit], _METRES[y_unit]))


def _check_row(path: Path, line: int, row: list[str], columns: _Columns) -> None:
    if any("\n" in cell and _numbers(re.split(r"[,;|\s]+", cell)) >= 2 for cell in row):
        raise MissionError(path, line, "a quote is not closed on this line")
    if _numbers(row[columns.count :]):
        cause = f"this row has {len(row)} cells, not {columns.count}"
        raise MissionError(path, line, f"{cause}; decimal commas need semicolons between cells")
    if any(cell.lower().rstrip(":") in _TOTALS for cell in row):
        raise MissionError(path, line, "this row is a total, not a place; delete it")


def _number(path: Path, line: int, axis: str, cell: str) -> float:
    if not _NUMBER.fullmatch(cell):
        found = repr(cell[:40]) if cell else "empty"
        raise MissionError(path, line, f"{axis} must be a plain number, not {found}")
    value = float(cell.replace(",", "."))
    if abs(value) > LARGEST:
        raise MissionError(path, line, f"{axis} must be within ±{LARGEST:g}, not {cell[:40]}")
    return value


def _check_marks(
    path: Path, cells: list[tuple[int, str, str]], semicolons: bool, in_metres: bool
) -> None:
    """Refuses a point or a comma that may be a thousands separator."""
    commas, points = ([each for each in cells if mark in each[2]] for mark in ",.")
    if commas and points:
        line, _, cell = max(commas[0], points[0])
        raise MissionError(path, line, f"'{cell}' has another decimal mark than the numbers above")
    marked = commas or points
    usual = in_metres and (semicolons or not commas)
    if marked and not usual and all(_THOUSANDS.fullmatch(cell) for _, _, cell in marked):
        line, _, cell = marked[0]
        raise MissionError(
            path, line, f"'{cell}' may be thousands or decimals; write metres, with a decimal point"
        )
