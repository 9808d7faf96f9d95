"""CSV output that a spreadsheet opens safely: text stays text, and numbers stay numbers."""

import csv
import io
import math
import re
from collections.abc import Iterable
from numbers import Real
from pathlib import Path

from ancrt.rig.files.atomic import replacing

_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
# Spreadsheets in many locales split at semicolons, so a formula can also begin after one.
_FORMULA = re.compile(r"(^|;)(?=\s*[-=+@]|[\t\r])")


def write_csv(path: str | Path, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    with replacing(path) as file:
        file.write(csv_line(header))
        file.writelines(map(csv_line, rows))


def csv_line(cells: Iterable[object]) -> bytes:
    """Return one row in UTF-8. None and NaN are empty cells."""
    line = io.StringIO()
    csv.writer(line).writerow(map(_cell, cells))
    return line.getvalue().encode(errors="replace")


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, Real):
        return "" if math.isnan(value) else str(value)
    text = str(value)
    return text if _NUMBER.fullmatch(text) else _FORMULA.sub(r"\1'", text)
