"""What the lines above a table state: its columns' titles and units, and its timing."""

import re
from itertools import pairwise, zip_longest

from ancrt.rig.importing.formats.dialect import Dialect, number
from ancrt.rig.importing.units import DECIBELS, POWERS, seconds_in

_BETWEEN = r"[\s\"=:;,|]*"
_RATE = re.compile(
    rf"\b(?:fs|(?:sampl(?:e|ing)|scan)[ _]?(?:rate|freq(?:uency)?))\b{_BETWEEN}"
    rf"(?:[(\[](?P<prefix_before>[kM]?)(?:hz|sa?/s)[)\]]{_BETWEEN})?"
    r"(?P<number>\d{1,3}[ '’\xa0\u202f]\d{3}\b|\d{4,}(?=,\d{3})|\d+(?:[.,]\d+)?(?:e\+?\d+)?)"
    r"(?:[ \t\xa0]*(?P<prefix_after>k(?=\b)|[kMG](?=hz|sa?/|sps|sa\b)))?",
    re.IGNORECASE,
)
_GROUPED_RATE = re.compile(r"(?:\d{1,2}|176|192|352|384)\.\d{3}")
"""A rate such as 48,000 or 44.100, which would be far too low if its mark were a decimal one."""
_INTERVAL = re.compile(
    r"\b(?:(?:sampl(?:e|ing)|time|x|horizontal)[ _]?(?:interval|period|step|increment)"
    r"|(?<!\w )(?:increment|interval)|[tx][ _]?incr?|delta[ _]?[tx]|dt|hresolution)\b"
    rf"{_BETWEEN}(?:[(\[](?P<unit_before>\w+)[)\]]{_BETWEEN})?(?:CH\d:)?"
    r"\+?(?P<number>(?:\d+\.\d*|\d+(?:,\d+)?|\.\d+)(?:e[-+]?\d+)?)[ \xa0]*(?P<unit_after>[^\W\d]*)",
    re.IGNORECASE,
)
_UNIT = re.compile(
    r"\[.*\]|\(.*\)|[-–]?|m?pa(/v)?|m?v|volts?|fs|samples|sequence|k?hz"
    r"|[mnuµμ]?s(ec)?|(milli|micro)?seconds?",
    re.IGNORECASE,
)
_CLOCK = re.compile(r"\b(\d\d?):(\d\d):(\d\d(?:\.\d+)?)")


def stated_rate(heading: list[str], dialect: Dialect) -> float | None:
    """Return the rate in Hz that a line such as `fs = 48 kHz` states, if there is one."""
    stated = _RATE.search(_fields(heading, dialect))
    if not stated:
        return None
    digits = re.sub(r"[\s'’]", "", stated["number"]).replace(",", ".")
    prefix = (stated["prefix_before"] or stated["prefix_after"] or "").upper().replace("K", "k")
    if not prefix and _GROUPED_RATE.fullmatch(digits):
        digits = digits.replace(".", "")
    return float(digits) * 10 ** POWERS[prefix]


def stated_interval(heading: list[str], dialect: Dialect) -> float | None:
    """Return the seconds between samples that a line such as `Sample Interval,2e-5` states."""
    stated = _INTERVAL.search(_fields(heading, dialect))
    if not stated:
        return None
    value = float(stated["number"].replace(",", "."))
    second = seconds_in(stated["unit_before"] or stated["unit_after"])
    # Without a unit, so large a step counts something else, such as samples.
    return None if value >= 1 and second is None else value * (second or 1)


def clock_interval(rows: list[str]) -> float | None:
    """Return the seconds between rows, if each has a later time of day than the one before."""
    clocks = [found for found in map(_CLOCK.search, rows) if found]
    times = [3600 * int(one[1]) + 60 * int(one[2]) + float(one[3]) for one in clocks]
    if len(times) < max(2, len(rows)) or any(then >= now for then, now in pairwise(times)):
        return None
    return (times[-1] - times[0]) / (len(times) - 1)


def titles_and_units(
    heading: list[str], dialect: Dialect, columns: int
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Return the titles from the lowest line of the heading that has a cell for each column.

    If that line is a row of units, it is returned as the second, and the titles are above it.
    """
    rows: list[tuple[str, ...]] = []
    lines = [dialect.cells(line.lstrip("#%/* ")) for line in heading]
    for cells, below in pairwise([*lines, []]):
        if len(cells) > columns:
            cells = _without_settings(cells, below)
        cells = cells if len(cells) == columns else [cell for cell in cells if cell]
        text = " ".join(cells)
        if len(cells) == columns and not _RATE.search(text) and not _INTERVAL.search(text):
            rows.append(tuple(cells))
    if len(rows) < 2 or not all(_UNIT.fullmatch(one) or DECIBELS.match(one) for one in rows[-1]):
        return rows[-1] if rows else (), ()
    return rows[-2], rows[-1]


def _without_settings(cells: list[str], below: list[str]) -> list[str]:
    """Drop the settings beside titles: cells such as `t0 = 0`, and names over their numbers."""
    pairs = zip_longest(cells, below[: len(cells)], fillvalue="")
    return [
        cell
        for cell, under in pairs
        if "=" not in cell and number(cell) is None and number(under) is None
    ]


def _fields(heading: list[str], dialect: Dialect) -> str:
    """Return the heading as text in which each value follows its name, even one from below it."""
    rows = list(map(Dialect(dialect.separator).cells, heading))
    stacked = [
        f"{name}: {value}"
        for names, values in pairwise(rows)
        if len(names) == len(values) and all(number(name) is None for name in names)
        for name, value in zip(names, values, strict=True)
        if dialect.separator != " " and value[:1].isdigit()
    ]
    return "\n".join(stacked + heading)
