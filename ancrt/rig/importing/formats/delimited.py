"""CSV and other text: a table of numbers, perhaps under a title and a header."""

import re
from array import array
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from ancrt.errors import InputError
from ancrt.rig.files.source import check_size
from ancrt.rig.files.text import open_text
from ancrt.rig.importing.contents import Contents, Variable
from ancrt.rig.importing.formats.dialect import (
    BRACKETED,
    SEPARATORS,
    Dialect,
    find_dialect,
    is_comment,
    is_value,
    number,
)
from ancrt.rig.importing.formats.heading import (
    clock_interval,
    stated_interval,
    stated_rate,
    titles_and_units,
)
from ancrt.rig.importing.formats.rew import FIELD, read_export
from ancrt.rig.importing.units import DECIBELS

_NAME = re.compile(r"[^\W\d]")
_INTERLEAVED = re.compile(r"alternate lines|\binterleaved", re.IGNORECASE)
_FRACTION = re.compile(r"\d[.,]\d+$")
_SAMPLE_LINES = 200
_SAMPLE_CHARACTERS = 1 << 18

_Lines = Iterator[tuple[int, str]]


def read_table(path: Path) -> Contents:
    """Read a text file as one variable of (rows, columns), with what its heading states."""
    with open_text(path) as text:
        trimmed = (line.strip("\ufeff\x1a\n ") for line in text)
        lines = ((count, line) for count, line in enumerate(trimmed, 1) if line.strip('\t ,;"'))
        sample = _sample(lines)
        dialect = find_dialect([line for _, line in sample if not FIELD.match(line)])
        decibels = DECIBELS.search("\n".join(line for _, line in sample))
        try:
            heading = _heading(sample, dialect, path)
            rows = sample[len(heading) :]
            values, decimal_commas = _numbers(chain(rows, lines), dialect, path)
        except InputError as error:
            if not decibels:
                raise
            raise InputError(
                f"{error} It mentions {decibels[0]}: if it holds levels in decibels, as a level "
                "meter's log does, export the sound itself on a linear scale instead."
            ) from error

    titles, units = titles_and_units(heading, dialect, values.shape[1])
    export = read_export(heading, values)
    first_rows = [line for _, line in rows if not is_comment(line)]
    # An instrument may list its settings beside the first rows, and not above them.
    beside = list(map(dialect.text_of, first_rows))
    rate = export.rate or stated_rate(heading, dialect) or stated_rate(beside, dialect)
    interval = stated_interval(heading, dialect) or stated_interval(beside, dialect)
    if values.shape[1] == 1:
        _refuse_mixed_column(values[:, 0], heading, path)
    variable = replace(
        Variable.of("", export.values, titles),
        units=dialect.base_units(first_rows[0]) if dialect.units else units,
        interval=interval or clock_interval(beside),
        zero=export.zero,
    )
    notes = (*_notes(dialect, heading, values.shape[1], decimal_commas), *export.notes)
    return Contents("text", [variable], rate, notes, mentions_decibels=bool(decibels))


def _notes(
    dialect: Dialect, heading: list[str], columns: int, decimal_commas: bool
) -> Iterator[str]:
    if columns > 1:
        yield f"Its columns are separated by {SEPARATORS[dialect.separator]}."
    if decimal_commas:
        yield "Its commas were read as decimal marks."
    if heading:
        yield f"Its heading of {len(heading)} line(s) ends with {heading[-1][:60]!r}."
    if dialect.units:
        units = ", ".join(dict.fromkeys(filter(None, dialect.units)))
        yield f"Its values are followed by {units}; a prefix such as m or k scales its value."
    if dialect.text_columns:
        passed = ", ".join(str(column + 1) for column in sorted(dialect.text_columns))
        yield f"Passed over the text in column(s) {passed}."


def _refuse_mixed_column(values: np.ndarray, heading: list[str], path: Path) -> None:
    """Refuse a lone column that holds more than one signal, or a sample rate besides."""
    if any(map(_INTERLEAVED.search, heading)):
        raise InputError(
            f"{path} has its channels on alternate lines. Export it with a column for each."
        )
    for end, others in ((values[0], values[1:]), (values[-1], values[:-1])):
        is_round = end >= 1000 and end % 25 == 0
        if is_round and others.any() and end > 100 * np.abs(others).max():
            raise InputError(
                f"{path} has {end:g} at one end of far smaller values, which seems to be their "
                f"sample rate. Remove it, and begin the file with the line `# fs = {end:g}`."
            )


def _sample(lines: _Lines) -> list[tuple[int, str]]:
    """Take the first lines, from which the dialect is worked out."""
    sample, characters = [], 0
    for count, line in lines:
        sample.append((count, line))
        characters += len(line)
        # A line of titles may be as long as a row, so one line is never enough.
        if len(sample) == _SAMPLE_LINES or (characters > _SAMPLE_CHARACTERS and len(sample) > 1):
            break
    return sample


def _heading(sample: list[tuple[int, str]], dialect: Dialect, path: Path) -> list[str]:
    """Return the lines before the table's first row."""
    lines = [line for _, line in sample]
    first_named = None
    for position, line in enumerate(lines):
        cells = [cell for cell in dialect.cells(line) if cell]
        if not _is_row(line, cells, dialect):
            # Named numbers above a line of titles were settings, as in `Scale,0.5,0.5`.
            first_named = first_named if is_comment(line) else None
        elif _NAME.match(cells[0]) and not is_value(cells[0]):
            first_named = position if first_named is None else first_named
        else:
            return lines[: position if first_named is None else first_named]
    if first_named is not None:
        return lines[:first_named]
    raise InputError(
        f"{path} has no rows of numbers. Give a .mat, .npy, .npz, SOFA or sound file, or text with "
        "a column for each signal."
    )


def _is_row(line: str, cells: list[str], dialect: Dialect) -> bool:
    """Return whether a line is data. A first row with one bad cell is, so that it is refused."""
    if is_comment(line) or FIELD.match(line) or _counts_columns(line, dialect):
        return False
    numeric = [is_value(cell) for cell in cells]
    if numeric == [False, True]:
        return bool(_FRACTION.search(cells[0]))
    return sum(numeric) > len(cells) / 2 or numeric == [True, False]


def _counts_columns(line: str, dialect: Dialect) -> bool:
    """Return whether a line is a header such as 0,1,2 or time,1,2."""
    cells = dialect.cells(line)
    if len(cells) < 3:
        return cells == ["", "0"]
    if number(cells[0]) is None:
        cells = cells[1:]
    return any(cells == [str(first + k) for k in range(len(cells))] for first in (0, 1))


def _numbers(rows: _Lines, dialect: Dialect, path: Path) -> tuple[np.ndarray, bool]:
    """Return the values as (rows, columns), and whether they had decimal commas."""
    values = array("d")
    first, width, blanks = 0, 0, list[int]()
    marks: dict[str, int] = {}
    for count, line in rows:
        if is_comment(line):
            continue
        cells = dialect.cells(line)
        empty = [column for column, cell in enumerate(cells) if not cell]
        row = [number(cell) for cell in cells if cell]
        if None in row:
            cell = next(cell for cell in cells if cell and number(cell) is None)
            remedy = (
                "Write negative numbers with a minus sign, and not in brackets."
                if BRACKETED.match(cell)
                else "Correct or remove it. A column has one unit or none, and no thousands "
                "separators."
            )
            raise InputError(f"{path}, line {count}: {cell[:40]!r} is not a number. {remedy}")
        if not row:
            continue
        if not first:
            first, width, blanks = count, len(row), empty
        if len(row) != width or empty != blanks:
            raise InputError(
                f"{path}: line {count} has {len(row)} value(s), which do not line up with the "
                f"{width} of line {first}. Fill or remove the incomplete row."
            )
        digits = "".join(cells)
        for mark in ".,":
            if mark in digits:
                marks.setdefault(mark, count)
        if len(marks) == 2:
            raise InputError(
                f"{path} has a point in a number on line {marks['.']} and a comma in one on line "
                f"{marks[',']}. Use one decimal mark, and no thousands separators."
            )
        check_size(str(path), len(values) + width)
        values.extend(value for value in row if value is not None)
    return np.frombuffer(values).reshape(-1, width), "," in marks
