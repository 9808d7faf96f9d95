"""Cutting from measured paths what is no part of them: the lead-in, and a tail of noise."""

import numpy as np

from ancrt import limits
from ancrt.errors import InputError
from ancrt.rig.importing.request import Request

_LONGEST_FLIGHT_SECONDS = 0.25
"""No rig has a later first arrival: in this time sound travels 86 m."""
_RISE_SECONDS = 0.02
_BLOCK_SECONDS = 0.01
_NEGLIGIBLE = 1e-12
_AFFORDABLE = 1e-3
"""The part of the energy that may lie near the limit of taps and past it, for a cut there."""


def trim_paths(
    paths: np.ndarray, rate: float, zero: int | None, most_taps: int, origin: str, request: Request
) -> np.ndarray:
    """Cut (microphones, senders, taps) to its response. All paths are cut alike.

    `zero` is the tap at which the file says that time is zero. The tail is only cut from a whole
    export, which is too long to be used as it is. `most_taps` is the most that may be left.
    """
    whole_export = paths.shape[-1] > limits.MAX_PATH_TAPS
    power = np.einsum("mkt,mkt->t", paths, paths)
    start = _lead_in(power, rate, zero, whole_export, origin, request)
    power = power[start:]
    taps = _useful_taps(power, rate) if whole_export else len(power)
    if taps > most_taps and power[most_taps * 9 // 10 : taps].sum() < _AFFORDABLE * power.sum():
        taps = most_taps
    if taps < len(power):
        request.notes.append(
            f"Its tail was cut after {1000 * taps / rate:.0f} ms, where the response has died away."
        )
    return np.ascontiguousarray(paths[..., start : start + taps])


def _lead_in(
    power: np.ndarray,
    rate: float,
    zero: int | None,
    whole_export: bool,
    origin: str,
    request: Request,
) -> int:
    """Choose the number of taps to cut from the start, and note why."""
    option, asked_ms = request.flag("lead-in-ms"), request.options.lead_in_ms
    onset, arrival = _first_arrival(power, rate)
    if asked_ms is not None:
        if not 0 <= asked_ms * rate / 1000 <= power.argmax():
            raise InputError(
                f"{option} is {asked_ms:g}, and {origin} has its peak at "
                f"{1000 * power.argmax() / rate:.1f} ms. Give a time from 0 up to that."
            )
        start = round(asked_ms * rate / 1000)
        if start:
            request.notes.append(f"A lead-in of {asked_ms:g} ms was cut, as asked.")
        return start

    reason = "up to the file's time zero"
    # Exports that cannot state their time zero put it a whole second after their start.
    second = round(round(arrival / rate) * rate)
    if zero is None and second and -_RISE_SECONDS < (arrival - second) / rate < 0.1:
        zero, reason = second, "as exports begin a whole second early"
    start = zero or 0
    too_late = arrival - start > _LONGEST_FLIGHT_SECONDS * rate
    if arrival < start or (too_late and whole_export):
        start = onset
        reason = "up to the first arrival, as the file does not show the true delay"
    elif too_late:
        request.notes.append(
            f"Its sound arrives only after {1000 * (arrival - start) / rate:.0f} ms; "
            f"{option} cuts a lead-in."
        )
    if start:
        request.notes.append(
            f"A lead-in of {1000 * start / rate:.1f} ms was cut, {reason}, so the sound arrives "
            f"after {1000 * (arrival - start) / rate:.1f} ms; {option} states another."
        )
    return start


def _first_arrival(power: np.ndarray, rate: float) -> tuple[int, int]:
    """Return the taps at which the sound comes within 40 dB and within 20 dB of its peak.

    The first is sought only just before the second, since a sweep's distortion lands earlier.
    """
    peak = power.max()
    noise = min(50 * float(np.median(power)), 0.1 * peak)
    arrival = int(np.argmax(power >= max(1e-2 * peak, noise)))
    first = max(0, arrival - round(_RISE_SECONDS * rate))
    return first + int(np.argmax(power[first:] >= max(1e-4 * peak, noise))), arrival


def _useful_taps(power: np.ndarray, rate: float) -> int:
    """Count the taps up to where more of them would add more noise than response."""
    block = max(1, round(_BLOCK_SECONDS * rate))
    levels = np.pad(power, (0, -len(power) % block)).reshape(-1, block).mean(axis=1)
    noise = float(np.median(levels[-max(1, len(levels) // 4) :]))
    if levels.max() <= 10 * noise:
        return len(power)  # It does not decay, so it is no impulse response.
    worth = np.cumsum(levels - 2 * noise - _NEGLIGIBLE * levels.max())
    return min(len(power), block * (int(worth.argmax()) + 1))
