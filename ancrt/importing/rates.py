"""The sample rate that a file states, in a variable or through a time axis."""

import re
from collections.abc import Sequence

import numpy as np

from ancrt import limits
from ancrt.errors import InputError
from ancrt.importing.contents import Variable
from ancrt.importing.request import Request, words_of

_RATE_NAME = re.compile(r"(fs|sr|f?sampl?(e|ing)?(rate|freq(uency)?)?|rate|framerate)(hz)?")
_STEP_NAMES = ("dt", "ts", "sampletime", "sampleperiod", "sampleinterval")
_UNITS = {"ms": 1e-3, "msec": 1e-3, "milliseconds": 1e-3, "us": 1e-6, "microseconds": 1e-6}
_USUAL_RATES = np.array(
    [8000, 11025, 12800, 16000, 22050, 25600, 32000, 44100, 48000, 51200, 96000]
)
_FEWEST_TIMES = 4
_MOST_TIMES = 4096


def check_rate(rate: float, origin: str, request: Request) -> float:
    if not limits.MIN_SAMPLE_RATE <= rate <= limits.MAX_SAMPLE_RATE:
        raise InputError(
            f"{origin} gives a sample rate of {rate:g} Hz. Give one from {limits.MIN_SAMPLE_RATE} "
            f"to {limits.MAX_SAMPLE_RATE} Hz with {request.flag('rate')}."
        )
    return rate


def rate_variable(variables: Sequence[Variable]) -> tuple[float, str] | None:
    """Return the rate in Hz that a variable such as `fs` or `dt` gives, and its name."""
    for variable in variables:
        name = "".join(words_of(variable.name.rpartition(".")[2]))
        if variable.size == 1 and (_RATE_NAME.fullmatch(name) or name in _STEP_NAMES):
            value = float(variable.load().real.item())
            return (round(1 / value, 2) if value and name in _STEP_NAMES else value), variable.name
    return None


def is_time_axis(values: np.ndarray) -> bool:
    """Return whether a vector rises along a line, as no sound and no impulse response does."""
    if len(values) < _FEWEST_TIMES or values.dtype.kind not in "iuf":
        return False
    positions, times = _thinned(values)
    if not np.isfinite(times).all() or times[-1] <= times[0] or (times[1:] < times[:-1]).any():
        return False
    # A few taps can rise by chance, so they have to be straight.
    slack = 0.2 if len(times) >= 4 * _FEWEST_TIMES else 0.02
    return bool(_fit_line(positions, times)[1] <= slack * (times[-1] - times[0]))


def rate_of_times(values: np.ndarray, name: str, origin: str, request: Request) -> float | None:
    """Return the rate in Hz of a time axis, or None if it only counts samples."""
    positions, times = _thinned(values)
    step, deviation = _fit_line(positions, times)
    # Text rounds times to a few decimals or a few digits, so that neighbours can even be equal.
    rises = np.diff(values[:_MOST_TIMES].astype(float))
    rounding = max(rises[rises > 0].min(initial=np.inf), step) / 2 + 1e-5 * np.abs(times).max()
    if deviation > 1.5 * rounding:
        raise InputError(
            f"The times in {origin} are not evenly spaced. Resample the signal, or state its "
            f"rate with {request.flag('rate')}."
        )
    words = words_of(re.sub("[µμ]", "u", name))
    unit = next((_UNITS[word] for word in words if word in _UNITS), None)
    if unit is None and np.isclose(step, 1):
        return None
    if unit is None and 1 / step < limits.MIN_SAMPLE_RATE:
        request.notes.append(
            f"The times were taken as milliseconds; {request.flag('rate')} states the rate."
        )
        unit = 1e-3
    rate = 1 / (step * (unit or 1))
    usual = _USUAL_RATES[np.abs(_USUAL_RATES - rate).argmin()]
    precision = 1e-6 + 2 * deviation / (times[-1] - times[0])
    return float(usual) if abs(usual / rate - 1) <= precision else round(rate, 2)


def zero_of_times(values: np.ndarray) -> int | None:
    """Return the sample at which a time axis passes zero, if it begins before that."""
    return int(np.abs(values).argmin()) if values[0] < 0 < values[-1] else None


def _thinned(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return evenly spread positions, at most `_MOST_TIMES`, and the values there."""
    positions = np.linspace(0, len(values) - 1, min(len(values), _MOST_TIMES)).round().astype(int)
    return positions, values[positions].astype(float)


def _fit_line(positions: np.ndarray, times: np.ndarray) -> tuple[float, float]:
    """Return the slope of the best straight line, and the largest distance from it."""
    line = np.polyfit(positions, times, 1)
    return float(line[0]), float(np.abs(np.polyval(line, positions) - times).max())
