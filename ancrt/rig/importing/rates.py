"""The sample rate that a file states, as an interval or through a time axis."""

from decimal import Decimal

import numpy as np

from ancrt import limits
from ancrt.errors import InputError
from ancrt.rig.importing.request import Request
from ancrt.rig.importing.units import seconds_in

_USUAL_RATES = np.array(
    [8000, 11025, 12800, 16000, 22050, 25600, 32000, 44100, 48000, 51200, 96000]
)
_FEWEST_TIMES = 4
_MOST_TIMES = 4096


def check_rate(rate: float, origin: str, request: Request) -> float:
    if limits.MIN_SAMPLE_RATE <= rate <= limits.MAX_SAMPLE_RATE:
        return rate
    remedy = "Resample it"
    if not rate > limits.MAX_SAMPLE_RATE:
        remedy = "So few values are a log of readings, and no sound. Export the waveform"
    option = request.flag("rate")
    remedy = "Give one in that range" if origin == option else f"{remedy}, or correct {option}"
    raise InputError(
        f"{origin} gives a sample rate of {rate:.8g} Hz, and ancrt reads {limits.MIN_SAMPLE_RATE} "
        f"to {limits.MAX_SAMPLE_RATE} Hz. {remedy}."
    )


def rate_of_interval(seconds: float) -> float:
    """Return the rate in Hz of a time between samples, which may be a usual rate's, rounded."""
    rate = 1 / seconds
    if not np.isfinite(rate) or np.isclose(rate, round(rate), 1e-9, 0):
        return round(rate, 2)
    usual = _USUAL_RATES[np.abs(_USUAL_RATES - rate).argmin()]
    last_digit = 10.0 ** int(Decimal(f"{seconds:.4g}").as_tuple().exponent)
    return float(usual) if abs(1 / usual - seconds) <= last_digit / 2 else float(f"{rate:.7g}")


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
    unit = seconds_in(name)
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
