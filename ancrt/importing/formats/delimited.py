"""CSV and other text: a table of numbers, perhaps under a title and a header."""

import re
from array import array
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from ancrt.errors import InputError
from ancrt.files.source import check_size
from ancrt.files.text import open_text
from ancrt.importing.contents import Contents, Variable
from ancrt.importing.formats.dialect import (
    BRACKETED,
    SEPARATORS,
    Dialect,
    find_dialect,
    is_comment,
    is_value,
    number,
)
from ancrt.importing.formats.rew import FIELD, read_export

_RATE = re.compile(
    r"\b(?:fs|sampl(?:e|ing)[ _]?(?:rate|frequency))\b[\s\"=:;,]*"
    r"(?:[(\[](?P<kilo_before>k?)hz[)\]][\s\"=:;,]*)?"
    r"(?P<number>\d{1,3}[ '’\xa0\u202f]\d{3}\b|\d+(?:[.,]\d+)?(?:e\+?\d+)?)"
    r"(?:[ \t\xa0]*(?P<kilo_after>k)(?=hz|s/|sps|\b))?",
    re.IGNORECASE,
)
_GROUPED_RATE = re.compile(r"(?:\d{1,2}|176|192|352|384)\.\d{3}")
"""A rate such as 48,000 or 44.100, which would be far too low if its mark were a decimal one."""
_AXIS_UNIT = re.compile(r"[muµμ]?s(ec)?|(milli|micro)?seconds|k?hz", re.IGNORECASE)
_UNIT = re.compile(
    rf"\[.*\]|\(.*\)|[-–]?|m?pa(/v)?|m?v|volts?|db|fs|samples|{_AXIS_UNIT.pattern}", re.IGNORECASE
)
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
        heading, rows = _split_heading(chain(sample, lines), dialect, path)
        values, decimal_commas = _numbers(rows, dialect, path)

    notes = []
    if values.shape[1] > 1:
        notes.append(f"Its columns are separated by {SEPARATORS[dialect.separator]}.")
    if decimal_commas:
        notes.append("Its commas were read as decimal marks.")
    if heading:
        notes.append(f"Its heading of {len(heading)} line(s) ends with {heading[-1][:60]!r}.")
    if dialect.text_columns:
        columns = ", ".join(str(column + 1) for column in sorted(dialect.text_columns))
        notes.append(f"Passed over the text in column(s) {columns}.")
    titles = _titles(heading, dialect, values.shape[1])
    export = read_export(heading, values)
    variable = Variable.of("", export.values, titles)
    rate = export.rate or _stated_rate(heading)
    return Contents("text", [variable], rate, (*notes, *export.notes), export.zero)


def _stated_rate(heading: list[str]) -> float | None:
    """Return the rate in Hz that a line such as `fs = 48 kHz` states, if there is one."""
    stated = _RATE.search("\n".join(heading))
    if not stated:
        return None
    digits = re.sub(r"[\s'’]", "", stated["number"]).replace(",", ".")
    in_kilohertz = stated["kilo_before"] or stated["kilo_after"]
    if not in_kilohertz and _GROUPED_RATE.fullmatch(digits):
        digits = digits.replace(".", "")
    return float(digits) * (1000 if in_kilohertz else 1)


def _sample(lines: _Lines) -> list[tuple[int, str]]:
    """Take the first lines, from which the dialect is worked out."""
    sample, characters = [], 0
    for count, line in lines:
        sample.append((count, line))
        characters += len(line)
        if len(sample) == _SAMPLE_LINES or characters > _SAMPLE_CHARACTERS:
            break
    return sample


def _split_heading(lines: _Lines, dialect: Dialect, path: Path) -> tuple[list[str], _Lines]:
    """Return the lines before the first row of numbers, and the numbered lines from there on."""
    heading: list[str] = []
    for count, line in lines:
        cells = [cell for cell in dialect.cells(line) if cell]
        numeric = [is_value(cell) for cell in cells]
        # A first row with one bad cell is data, to be refused and not to be passed over.
        is_data = sum(numeric) > len(cells) / 2 or numeric == [True, False]
        is_data = is_data or (numeric == [False, True] and bool(_FRACTION.search(cells[0])))
        is_data = is_data and not is_comment(line) and not FIELD.match(line)
        if is_data and not _counts_columns(line, dialect):
            return heading, chain([(count, line)], lines)
        heading.append(line)
        if len(heading) == _SAMPLE_LINES:
            break
    raise InputError(
        f"{path} has no rows of numbers. Give a .mat, .npy, .npz, SOFA or sound file, or text with "
        "a column for each signal."
    )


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
                else "Correct or remove it, and write numbers without units or thousands "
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


def _titles(heading: list[str], dialect: Dialect, columns: int) -> tuple[str, ...]:
    """Return the titles from the lowest line of the heading that has a cell for each column.

    A row of units yields to the names above it, which keep only a unit of time or frequency.
    """
    rows = []
    for line in heading:
        cells = dialect.cells(line.lstrip("#%/* "))
        cells = cells if len(cells) == columns else [cell for cell in cells if cell]
        if len(cells) == columns and not _RATE.search(line):
            rows.append(cells)
    if len(rows) < 2 or not all(map(_UNIT.fullmatch, rows[-1])):
        return tuple(rows[-1]) if rows else ()
    return tuple(
        f"{name} {unit}" if _AXIS_UNIT.fullmatch(unit.strip("[]()")) else name
        for name, unit in zip(*rows[-2:], strict=True)
    )
