"""How a text file writes its rows and its numbers."""

import csv
import re
from collections.abc import Sequence

SEPARATORS = {";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces", ",": "commas"}
"""In the order of preference: a comma may also be a decimal mark."""

_NUMERALS = str.maketrans({",": ".", "−": "-", "–": "-", "D": "e", "d": "e", "_": "?"})
_FEWEST_AFTER_TITLE = 8


def split(line: str, separator: str) -> list[str]:
    """The cells of a line, trimmed, without the empty ones at its end."""
    if separator == " ":
        return [cell.strip('"') for cell in line.split()]
    if '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def number(cell: str) -> float | None:
    """With a point or a comma as its decimal mark."""
    if cell.endswith(","):
        return None
    try:
        return float(cell.translate(_NUMERALS))
    except ValueError:
        return None


def without_title(cells: list[str]) -> list[str]:
    """A long row may begin with its name."""
    titled = len(cells) > _FEWEST_AFTER_TITLE and cells[0] and number(cells[0]) is None
    return cells[1:] if titled and number(cells[1]) is not None else cells


def find_separator(lines: Sequence[str]) -> str:
    """The separator with which most of `lines` are rows of numbers."""

    def rows(separator: str) -> list[list[str]]:
        found = ([cell for cell in without_title(split(line, separator)) if cell] for line in lines)
        return [row for row in found if row and all(number(cell) is not None for cell in row)]

    tables = {separator: rows(separator) for separator in SEPARATORS}
    best = max(tables, key=lambda separator: len(tables[separator]))
    pairs = tables[","]
    if len(pairs) == len(tables[best]) and _are_pairs(pairs, tables[best], lines):
        return ","
    return best


def _are_pairs(pairs: list[list[str]], rows: list[list[str]], lines: Sequence[str]) -> bool:
    """Whether lines such as `3,14` are two whole numbers, and not one with a decimal comma."""
    if not pairs or any(len(row) != 1 for row in rows) or any(len(pair) != 2 for pair in pairs):
        return False
    if any(re.match(r"0\d", second) for _, second in pairs):
        return False
    header = any(re.fullmatch(r'"?[A-Za-z][^,]*,"?[A-Za-z][^,]*', line) for line in lines)
    firsts = [number(first) for first, _ in pairs]
    return header or firsts in (list(range(len(pairs))), list(range(1, len(pairs) + 1)))
