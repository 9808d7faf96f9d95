"""How a text file writes its rows and its numbers."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

from ancrt.rig.importing.units import is_known, without_prefix

SEPARATORS = {";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces", ",": "commas"}
"""The separators in the order of preference. A comma is last, as it may be a decimal mark."""

_NUMERALS = str.maketrans({",": ".", "−": "-", "–": "-", "D": "e", "d": "e", "_": "?"})
# What spreadsheets and people put in the place of a number.
_NO_VALUE = re.compile(r"#[A-Z][A-Z/0]*[!?]|#N/?[AV]\b|#{3,}$|(?i:n/?a|null|none)$")
BRACKETED = re.compile(r"\(\d*[.,]\d+(?i:e[-+]?\d+)?\)$")
"""How accountants write a negative number. Taken for a heading, such a row would be lost."""
_DIGITS = r"[-+−]?(?:\d+(?:[.,]\d*)?|[.,]\d+)"
_UNIT = r"(?![eEdD][-+]?\d)[(\[]?(?:[^\W\d_]|[%°])[^\s,;|.+]*"
_QUANTITY = re.compile(
    rf"(?P<digits>{_DIGITS})(?:[eEdD](?P<power>[-+]?\d+))?[ \xa0\u202f]*(?P<unit>{_UNIT})"
)
_SPACED_CELL = re.compile(rf"{_DIGITS}(?:[eEdD][-+]?\d+)? {_UNIT}(?!\S)|\S+")
"""A cell between spaces, which takes in the unit after a number."""


@dataclass(frozen=True)
class Dialect:
    separator: str
    text_columns: frozenset[int] = frozenset()
    """The columns that hold names, remarks or settings, counted from 0."""
    units: tuple[str | None, ...] = ()
    """For each column, the unit that follows most of its values, if one does."""

    def split(self, line: str) -> list[str]:
        """Split a line into trimmed cells, as they are written."""
        if self.separator == " ":
            words = _SPACED_CELL.findall(line) if self.units else line.split()
            return [word.strip('"') for word in words]
        if '"' in line:
            cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        else:
            cells = line.split(self.separator)
        return [cell.strip() for cell in cells]

    def cells(self, line: str) -> list[str]:
        """Split a line, and leave out units, the text columns and empty cells at the end."""
        cells = self.split(line)
        for column, unit in enumerate(self.units[: len(cells)]):
            if unit is not None:
                cells[column] = _in_base_unit(cells[column], unit)
        if self.text_columns:
            cells = [cell for k, cell in enumerate(cells) if k not in self.text_columns]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def text_of(self, line: str) -> str:
        """Return what a row has in the text columns."""
        cells = self.split(line) if self.text_columns else []
        return self.separator.join(cell for k, cell in enumerate(cells) if k in self.text_columns)

    def base_units(self, line: str) -> tuple[str, ...]:
        """Return the unit in which `cells` gives each value of a row."""
        units = dict(enumerate(self.units))
        columns = [k for k, cell in enumerate(self.split(line)) if cell]
        return tuple(
            without_prefix(units.get(k) or "")[0] for k in columns if k not in self.text_columns
        )


def _in_base_unit(cell: str, usual_unit: str) -> str:
    """Turn a cell such as `30 mV` into `30e-3`. One in another unit is left to be refused."""
    found = _QUANTITY.fullmatch(cell) or _QUANTITY.fullmatch(f"{cell} {usual_unit}")
    if not found:
        return cell
    base, power = without_prefix(found["unit"])
    if base != without_prefix(usual_unit)[0]:
        return cell
    if not base and not _QUANTITY.fullmatch(cell):
        power = 0  # Beside 500m, a plain 1.2 has no prefix.
    return f"{found['digits']}e{int(found['power'] or 0) + power}"


def number(cell: str) -> float | None:
    """Return a cell's number, with a point or a comma as its decimal mark, or else None."""
    if cell.endswith(","):
        return None
    try:
        return float(unicodedata.normalize("NFKC", cell).translate(_NUMERALS))
    except ValueError:
        return None


def is_value(cell: str) -> bool:
    """Return whether a cell is a number, or stands in the place of one."""
    return number(cell) is not None or bool(_NO_VALUE.match(cell) or BRACKETED.match(cell))


def is_comment(line: str) -> bool:
    return line.startswith(("#", "%", "//", "*")) and not _NO_VALUE.match(line)


def find_dialect(lines: Sequence[str]) -> Dialect:
    """Return the dialect in which most of `lines` are rows of numbers; of equals, the plainest."""
    lines = [line for line in lines if not is_comment(line)]
    dialects = [_with_units(Dialect(separator), lines) for separator in SEPARATORS]
    dialects += [_with_text(plain, lines) for plain in dialects if plain.separator != " "]
    tables = {dialect: _rows(dialect, lines) for dialect in dict.fromkeys(dialects)}
    best = max(tables, key=lambda dialect: len(tables[dialect]))
    commas = next(dialect for dialect in dialects if dialect.separator == ",")
    pairs = tables[commas]
    if len(pairs) == len(tables[best]) and _are_pairs(pairs, tables[best], lines):
        return commas
    return _with_margins(best, lines)


def _with_units(plain: Dialect, lines: Sequence[str]) -> Dialect:
    """Return `plain`, told of the columns in which most values are followed by a unit."""
    # The later lines are past the heading.
    lines = lines[len(lines) // 2 :]
    if not any(re.search(_UNIT, line) for line in lines):
        return plain
    rows = map(replace(plain, units=(None,)).split, lines)
    columns = zip_longest(*rows, fillvalue="")
    units = tuple(_usual_unit(column, plain.separator) for column in columns)
    return replace(plain, units=units) if any(units) else plain


def _usual_unit(column: Sequence[str], separator: str) -> str | None:
    """Return the unit of most of a column's cells, unless they are labels such as 2nd or 90°."""
    found = [match for match in map(_QUANTITY.fullmatch, column) if match]
    if len(found) <= len(column) / 2:
        return None
    unit = Counter(match["unit"] for match in found).most_common(1)[0][0]
    numbers = {match["digits"] for match in found}
    # Between spaces, an unknown word may as well be a column of its own.
    if separator != " " and any("." in digits for digits in numbers):
        return unit
    return unit if is_known(unit) and (len(numbers) > 1 or not number(min(numbers))) else None


def _with_margins(dialect: Dialect, lines: Sequence[str]) -> Dialect:
    """Return `dialect`, told to pass over settings that stand beside the table's first rows.

    They are a column of names and the columns after it, all of which are empty further down.
    """
    rows = list(map(dialect.split, lines))
    filled = {k for row in rows[len(rows) // 2 :] for k, cell in enumerate(row) if cell}
    if not any(cell and k not in filled for row in rows for k, cell in enumerate(row)):
        return dialect
    beside = [row for row in rows if all(k < len(row) and is_value(row[k]) for k in filled)]
    margin: set[int] = set()
    for k, column in enumerate(zip_longest(*beside, fillvalue="")):
        are_names = any(column) and not any(map(is_value, column))
        if k not in filled and (are_names or k - 1 in margin):
            margin.add(k)
    return replace(dialect, text_columns=dialect.text_columns | margin)


def _rows(dialect: Dialect, lines: Sequence[str]) -> list[list[str]]:
    rows = ([cell for cell in dialect.cells(line) if cell] for line in lines)
    return [row for row in rows if row and all(map(is_value, row))]


def _with_text(plain: Dialect, lines: Sequence[str]) -> Dialect:
    """Return `plain`, told to pass over the columns that have words and never a number."""
    rows = [row for row in map(plain.cells, lines) if any(map(is_value, row))]
    numeric = {k for row in rows for k, cell in enumerate(row) if is_value(cell)}
    worded = {k for row in rows for k, cell in enumerate(row) if cell} - numeric
    # Halves of numbers, cut at the wrong separator, are no words.
    if any(re.match(r"[-+]?[\d.,]+[;\t|]", row[k]) for row in rows for k in worded if k < len(row)):
        return plain
    worded = worded if len(rows) > 1 else worded & {0}
    return replace(plain, text_columns=frozenset(worded))


def _are_pairs(pairs: list[list[str]], rows: list[list[str]], lines: Sequence[str]) -> bool:
    """Return whether lines such as `3,14` are two whole numbers, and not one with a comma."""
    if not pairs or any(len(row) != 1 for row in rows) or any(len(pair) != 2 for pair in pairs):
        return False
    if any(re.match(r"0\d", second) for _, second in pairs):
        return False
    header = any(re.fullmatch(r'"?[A-Za-z][^,]*,"?[A-Za-z][^,]*', line) for line in lines)
    firsts = [number(first) for first, _ in pairs]
    return header or firsts in (list(range(len(pairs))), list(range(1, len(pairs) + 1)))
