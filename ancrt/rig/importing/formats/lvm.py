"""LabVIEW's measurement files: text in segments, each of which may have a header of its own."""

import csv
import re
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ancrt.errors import InputError
from ancrt.rig.files.source import check_size
from ancrt.rig.files.text import open_text
from ancrt.rig.importing.contents import Contents
from ancrt.rig.importing.formats.channels import Channel, gather
from ancrt.rig.importing.formats.dialect import number

LVM_TEXT = re.compile(r'^"?LabVIEW Measurement"?(?:[\t,;]|$)', re.MULTILINE)
_SEPARATOR = re.compile(r'^"?(?:Separator|Channels|X_Value)"?([\t,;])', re.MULTILINE)
_TIMES = "X_Value"
_TIME_ROUNDING_SECONDS = 2e-6
"""LabVIEW writes times with six decimals, so the span between two is known to within this."""


@dataclass
class _Segment:
    header: dict[str, list[str]]
    """The cells of each line of the header, by its first. They line up with the columns."""
    titles: list[str]
    columns: dict[int, array] = field(default_factory=dict)
    rows: int = 0

    def stated(self, key: str, column: int) -> str:
        """Return what the header says of a column."""
        cells = self.header.get(key, [])
        return cells[column] if column < len(cells) else ""

    def signals(self) -> list[int]:
        """Return the columns that hold values in time."""
        return [
            column
            for column in sorted(self.columns)
            if self.titles[column] != _TIMES
            and self.stated("X_Dimension", column).casefold() != "frequency"
        ]

    def times(self, column: int) -> np.ndarray:
        before = max(k for k in range(column) if self.titles[k] == _TIMES)
        return np.asarray(self.columns.get(before, ()))


def read_lvm(path: Path) -> Contents:
    with open_text(path) as text:
        separator = _SEPARATOR.search(text.read(1 << 16))
        text.seek(0)
        rows = csv.reader(text, delimiter=separator[1] if separator else "\t")
        segments = [segment for segment in _segments(rows, path) if segment.signals()]
    layouts = {
        tuple((one.titles[k], number(one.stated("Delta_X", k))) for k in one.signals())
        for one in segments
    }
    if len(layouts) > 1:
        channels = [
            replace(_channel([segment], column), group=f"segment{position}")
            for position, segment in enumerate(segments, 1)
            for column in segment.signals()
        ]
        return gather("LabVIEW", channels, path)
    channels = [_channel(segments, k) for first in segments[:1] for k in first.signals()]
    return replace(gather("LabVIEW", channels, path), segments=len(segments))


def _segments(rows: Iterable[list[str]], path: Path) -> Iterator[_Segment]:
    """Yield each segment once it is whole. One without a header keeps that of the last."""
    header: dict[str, list[str]] = {}
    segment, in_data, in_special, values = None, False, False, 0
    for line, row in enumerate(rows, 1):
        cells = [cell.strip() for cell in row]
        key = cells[0] if cells else ""
        if key == "***Start_Special***" or in_special:
            in_special = key != "***End_Special***"
        elif key == _TIMES:
            if segment:
                yield segment
            segment, in_data = _Segment(dict(header), cells), True
        elif key[:1].isalpha() or key.startswith("*"):
            header[key], in_data = cells, False
        elif segment and any(cells):
            if not in_data:
                raise ValueError(f"line {line} has values without the titles of their columns")
            _add_row(segment, cells, f"{path}, line {line}")
            values += len(segment.columns)
            check_size(str(path), values)
    if segment is None:
        raise EOFError("it ends before its first values")
    yield segment


def _add_row(segment: _Segment, cells: list[str], origin: str) -> None:
    for column, (title, cell) in enumerate(zip(segment.titles, cells, strict=False)):
        if cell and title and title != "Comment":
            value = number(cell)
            if value is None:
                raise InputError(f"{origin}: {cell[:40]!r} is not a number. Correct or remove it.")
            values = segment.columns.setdefault(column, array("d"))
            if len(values) < segment.rows:
                raise InputError(
                    f"{origin}: {title!r} goes on after a gap. Fill or remove the incomplete rows, "
                    "or save the channels with a header for each segment."
                )
            values.append(value)
    segment.rows += 1


def _channel(segments: list[_Segment], column: int) -> Channel:
    """Return a column of several segments, joined end to end."""
    first = segments[0]
    values = np.concatenate([segment.columns[column] for segment in segments])
    times = first.times(column)
    return Channel(
        first.titles[column],
        len(values),
        lambda: values,
        _interval(number(first.stated("Delta_X", column)), times),
        start=float(times[0]) if len(times) else number(first.stated("X0", column)) or 0.0,
        unit=first.stated("Y_Unit_Label", column),
    )


def _interval(stated: float | None, times: np.ndarray) -> float | None:
    """Return the time between samples. Evenly rising times correct the header's rounded one."""
    steps = np.diff(times)
    if len(steps) and np.ptp(steps) < _TIME_ROUNDING_SECONDS:
        span = float(times[-1] - times[0])
        if abs(span - (stated or 0) * len(steps)) > _TIME_ROUNDING_SECONDS and span != len(steps):
            stated = span / len(steps)
    # LabVIEW writes a step of 1 for data that have no timing.
    return None if stated == 1 else stated
