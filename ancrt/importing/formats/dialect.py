"""How a text file writes its rows and its numbers."""

import csv
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

SEPARATORS = {";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces", ",": "commas"}
"""The separators in the order of preference. A comma is last, as it may be a decimal mark."""

_NUMERALS = str.maketrans({",": ".", "−": "-", "–": "-", "D": "e", "d": "e", "_": "?"})
# What spreadsheets and people put in the place of a number.
_NO_VALUE = re.compile(r"#[A-Z][A-Z/0]*[!?]|#N/?[AV]\b|#{3,}$|(?i:n/?a|null|none)$")
BRACKETED = re.compile(r"\(\d*[.,]\d+(?i:e[-+]?\d+)?\)$")
"""How accountants write a negative number. Taken for a heading, such a row would be lost."""


@dataclass(frozen=True)
class Dialect:
    separator: str
    text_columns: frozenset[int] = frozenset()
    """The columns that hold names or remarks, counted from 0."""

    def cells(self, line: str) -> list[str]:
        """Split a line into trimmed cells, without the text columns and empty cells at the end."""
        if self.separator == " ":
            return [cell.strip('"') for cell in line.split()]
        if '"' in line:
            cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        else:
            cells = line.split(self.separator)
        cells = [cell.strip() for k, cell in enumerate(cells) if k not in self.text_columns]
        while cells and not cells[-1]:
            cells.pop()
        return cells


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
    dialects = [Dialect(separator) for separator in SEPARATORS]
    dialects += [_with_text(plain, lines) for plain in dialects if plain.separator != " "]
    tables = {dialect: _rows(dialect, lines) for dialect in dict.fromkeys(dialects)}
    best = max(tables, key=lambda dialect: len(tables[dialect]))
    pairs = tables[Dialect(",")]
    if len(pairs) == len(tables[best]) and _are_pairs(pairs, tables[best], lines):
        return Dialect(",")
    return best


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
    return Dialect(plain.separator, frozenset(worded if len(rows) > 1 else worded & {0}))


def _are_pairs(pairs: list[list[str]], rows: list[list[str]], lines: Sequence[str]) -> bool:
    """Return whether lines such as `3,14` are two whole numbers, and not one with a comma."""
    if not pairs or any(len(row) != 1 for row in rows) or any(len(pair) != 2 for pair in pairs):
        return False
    if any(re.match(r"0\d", second) for _, second in pairs):
        return False
    header = any(re.fullmatch(r'"?[A-Za-z][^,]*,"?[A-Za-z][^,]*', line) for line in lines)
    firsts = [number(first) for first, _ in pairs]
    return header or firsts in (list(range(len(pairs))), list(range(1, len(pairs) + 1)))
