"""Telling a frequency response from a signal in time, so that it is refused and not played."""

import re

import numpy as np

from ancrt.errors import InputError
from ancrt.rig.importing.request import Request, words_of

_FREQUENCY_WORD = re.compile(r"f|freq\w*|frecuencia|hz|hertz")
_FEWEST_ROWS = 8


def refusal(origin: str, request: Request) -> InputError:
    wanted = "a recording of the sound" if request.role.is_sound else "the impulse response"
    return InputError(
        f"{origin} is a frequency response or a spectrum, with a value for each frequency, and "
        f"no signal in time. Export {wanted} instead."
    )


def names_frequency(name: str) -> bool:
    """Return whether a variable's name or a column's title speaks of frequencies."""
    words = words_of(name.rpartition(".")[2])
    counts_time = {"time", "sample", "samples", "index"} & set(words)
    return not counts_time and any(map(_FREQUENCY_WORD.fullmatch, words[:1] + words[-1:]))


def is_frequency_axis(name: str, values: np.ndarray) -> bool:
    """Return whether a vector rises, and is named as frequencies or rises by equal factors."""
    if len(values) < _FEWEST_ROWS or values.dtype.kind not in "iuf" or not values[0] >= 0:
        return False
    if not (values[1:] > values[:-1]).all() or not 10 <= values[-1] < np.inf:
        return False
    if names_frequency(name):
        return True
    # Half way along, a logarithmic axis is far below the mean of its ends.
    middle = values[len(values) // 2]
    return bool(middle - values[0] < 0.3 * (values[-1] - values[0]) and values[-1] >= 100)


def is_frequency_table(table: np.ndarray, titles: list[str]) -> bool:
    """Return whether (rows, columns) has a column of frequencies, rising or falling."""
    if table.shape[1] < 2 or len(table) < _FEWEST_ROWS:
        return False
    for title, column in zip(titles, table.T, strict=True):
        if names_frequency(title) and _is_sweep(column):
            return True
    if is_frequency_axis(titles[0], table[:, 0]):
        return True
    # With no titles and even steps, a level beside a phase in degrees still gives it away.
    return (
        table.shape[1] == 3
        and titles[0].isdigit()
        and is_frequency_axis("Hz", table[:, 0])
        and are_levels(table[:, 1])
        and 170 < np.abs(table[:, 2]).max() <= 180
    )


def _is_sweep(values: np.ndarray) -> bool:
    """Return whether values go mostly one way, as a table's frequencies do and a speed does not."""
    return bool(abs(np.sign(np.diff(values.astype(float))).mean()) > 0.7)


def are_levels(values: np.ndarray) -> bool:
    """Return whether values keep to one side of zero, as levels do and sound does not."""
    return values.dtype.kind in "iuf" and bool(abs(np.sign(values).mean()) > 0.8)
