"""Tables of coordinates, as people save them: find the header, the columns and the first row."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice, pairwise
from pathlib import Path

from dozer_distribution.errors import InputError
from dozer_distribution.files.columns import Columns, named_columns, unit_in
from dozer_distribution.files.dialect import Dialect, is_comment, is_number, sniff
from dozer_distribution.files.reporting import quoted, remark
from dozer_distribution.files.rows import RowFormat

_SAMPLE_LINES = 300
_HIGHEST_GROUND = 30_000  # in feet too: a larger third value is a coordinate, not a height
_WIDEST_UNNAMED_CLOUD = 12
_ADD_HEADER = "add a header line that names the columns, such as id,x,y,z"


@dataclass(frozen=True)
class Table:
    format: RowFormat
    columns: Columns
    lines: Iterator[str]  # from the first row of data on
    first_line: int


def open_table(path: Path, lines: Iterator[str], dimensions: int) -> Table | None:
    """None where the file is blank or has only a header."""
    sample = list(islice(lines, _SAMPLE_LINES))
    dialect = sniff(sample)
    rows = [[] if is_comment(line) else dialect.cells(line) for line in sample]
    start = _first_row(rows)
    named = _header(sample[:start], dialect)
    if named:
        index, header, columns = named
        start = next((i for i in range(index + 1, start) if _is_damaged_row(rows[i], columns)), start)
        columns = _with_unit_row(columns, rows[index + 1 : start])
    if start == len(rows):
        if not named and (text := next((line for line, row in zip(sample, rows, strict=True) if row), "")):
            raise InputError(f"has no rows of coordinates; it starts with {quoted(text)}")
        return None
    data = [row for row in rows[start:] if row]
    width = Counter(map(len, data)).most_common(1)[0][0]
    if not named:
        _check_preamble(path, rows[:start], data[0])
        header, columns = [], _positional_columns(data, dialect, dimensions)
    elif dialect.delimiter is None and len(header) > width:
        raise InputError(f"the header has {len(header)} words for {width} columns; give each a single word")
    if len(columns.axes) < dimensions:
        raise InputError("has no height column: name one z, elevation or height")
    axes = columns.axes[:dimensions]
    row_format = RowFormat(dialect, axes, len(header) or width, max(axes) + 1, tuple(header))
    return Table(row_format, columns, chain(sample[start:], lines), start + 1)


def _numeric(row: Sequence[str]) -> tuple[int, ...]:
    return tuple(i for i, cell in enumerate(row) if is_number(cell))


def _first_row(rows: Sequence[Sequence[str]]) -> int:
    """Data starts with numbers in the first two places where most rows have them; a title may hold some."""
    places = [_numeric(row)[:2] for row in rows]
    counts = Counter(place for place in reversed(places) if len(place) == 2)
    if not counts:
        return len(rows)
    usual = set(counts.most_common(1)[0][0])
    return next(i for i, row in enumerate(rows) if usual <= set(_numeric(row)))


def _header(preamble: Sequence[str], dialect: Dialect) -> tuple[int, list[str], Columns] | None:
    for index in reversed(range(len(preamble))):
        line = re.sub(r"^\s*(#+|//)", "", preamble[index])
        for splitter in (dialect, Dialect(","), Dialect(";"), Dialect(None)):
            cells = splitter.cells(line if splitter.delimiter else re.sub(r"\s+(?=[(\[])", "", line))
            columns = None if _numeric(cells) else named_columns(cells)
            is_prose = (splitter != dialect or is_comment(preamble[index])) and not _is_terse(cells, columns)
            if columns and not is_prose:
                return index, cells, columns
    return None


def _is_terse(cells: Sequence[str], columns: Columns | None) -> bool:
    """Tells the header `# x y z` from the remark `# north of the east ramp`."""
    return columns is not None and sorted(columns.axes[:2]) == [0, 1] and " " not in cells[0]


def _is_damaged_row(row: Sequence[str], columns: Columns) -> bool:
    """Between the header and the data, only a lone count or remark, or a row of units, may stand."""
    cells = [row[i] for i in columns.axes[:2] if i < len(row)]
    units = [
        (unit_in(cell) or re.search("deg|°|^-+$", cell)) and not re.search(r"\d", cell) for cell in cells
    ]
    return len(row) > 1 and not all(units)


def _with_unit_row(columns: Columns, between: Sequence[Sequence[str]]) -> Columns:
    row = next((row for row in between if len(row) > max(columns.axes)), None)
    if row is None:
        return columns
    units = [unit or unit_in(row[axis]) for axis, unit in zip(columns.axes, columns.units, strict=False)]
    return replace(columns, units=(*units, None)[:3])


def _check_preamble(path: Path, preamble: Sequence[Sequence[str]], first: Sequence[str]) -> None:
    """A mistyped first row must not pass for a title, nor a header be ignored in silence."""
    for number, row in enumerate(preamble, 1):
        if row and row[0].lower().startswith("ncols"):
            raise InputError("is an Esri ASCII grid; convert it to GeoTIFF")
        starts_as_number = row and re.fullmatch(r"[-+]?\d*[.,]\d+", row[0])
        if starts_as_number or (len(row) == len(first) and set(_numeric(row)) & set(_numeric(first))):
            raise InputError(f"line {number} is neither a header nor coordinates: {quoted(' '.join(row))}")
    last = next((row for row in reversed(preamble) if row), [])
    if len(last) == len(first):
        remark(path, f"the header {quoted(' '.join(last))} names no axes; reading the columns as x, y, z")


def _positional_columns(data: Sequence[Sequence[str]], dialect: Dialect, dimensions: int) -> Columns:
    numeric = Counter(_numeric(row) for row in data).most_common(1)[0][0]
    rows = [row for row in data if _numeric(row) == numeric]
    whole = [all(re.fullmatch(r"[-+]?\d{1,18}", row[i]) for row in rows) for i in numeric]
    if list(data[0]) == [str(i) for i in numeric] and not any(c.isdecimal() for r in data[1:] for c in r):
        raise InputError(f"the first row may be a point or column numbers; {_ADD_HEADER}")
    if len(numeric) > dimensions and whole[0]:
        third_is_no_height = abs(dialect.number(rows[0][numeric[2]], 1)) > _HIGHEST_GROUND
        if third_is_no_height and len(numeric) == 3:
            return Columns(numeric[1:])
        if third_is_no_height or _counts_up([int(row[numeric[0]]) for row in rows]):
            raise InputError(f"the first column may be x or a point number; {_ADD_HEADER}")
    if dialect.delimiter == "," and all(whole) and len(numeric) >= 2 * dimensions:
        raise InputError(f"its commas may be decimal commas; use semicolons between values, or {_ADD_HEADER}")
    if len(numeric) > (3 if dimensions == 2 else _WIDEST_UNNAMED_CLOUD):
        raise InputError(f"has {len(numeric)} columns of numbers; {_ADD_HEADER}")
    if len(numeric) < dimensions:
        raise InputError(f"has {len(numeric)} columns of numbers, and a cloud needs x, y and z")
    return Columns(numeric[:3])


def _counts_up(values: Sequence[int]) -> bool:
    """As point numbers do, though some points were deleted."""
    steps = [after - before for before, after in pairwise(values)]
    return bool(steps) and min(steps) > 0 and 2 * steps.count(1) >= len(steps)
