"""Deciding which stored axis is which, and putting them in order."""

import math
import re
from dataclasses import replace

import numpy as np

from ancrt import limits
from ancrt.errors import InputError
from ancrt.rig.files.source import describe_shape
from ancrt.rig.importing.contents import Stored
from ancrt.rig.importing.request import SECONDARY, Request

AXIS_WORDS = {
    word + plural: meaning
    for meaning, words in {
        "mic": ("mic", "microphone", "error", "err"),
        "sender": ("speaker", "loudspeaker", "spk", "ls", "source", "src", "reference", "ref"),
    }.items()
    for word in words
    for plural in ("", "s")
}
_TIME_WORDS = ("tap", "taps", "sample", "samples", "time")
_SPELLED_OUT = {"mic": "microphone", "speaker": "loudspeaker"}


def time_axis_of(stored: Stored) -> int:
    """Return the axis of time: the one that the format fixes, else the last of the longest."""
    if stored.time_axis is not None:
        return stored.time_axis
    shape = stored.values.shape
    return max(range(len(shape)), key=lambda axis: (shape[axis], axis))


def arrange(
    stored: Stored, origin: str, request: Request, microphones: int | None = None
) -> np.ndarray:
    """Return the stored array with its axes in the order of the request's role.

    `origin` names the file in messages, and `microphones` is the rig's count, if that is known.
    """
    role = request.role
    given, stated_microphones = _given_axes(request.options.axes, stored, request)
    if stored.settled and not given:
        return stored.values
    stored = _without_spare_axes(stored, len(role.axes), len(given))
    values = stored.values

    def refusal(cause: str, first: str = role.axes[0]) -> InputError:
        others = [first, *role.axes[1:-1]]
        if role is SECONDARY and values.ndim == 3 and "loudspeaker(s)" in cause:
            others.reverse()
        example = _option_value(others, role.axes[-1], time_axis_of(stored))
        return InputError(
            f"{origin} is {describe_shape(values.shape)}: {cause}. Check that it holds the "
            f"{role.what}, or state its axes as in {request.flag('axes')} {example}."
        )

    if values.ndim > len(role.axes):
        raise refusal(f"it should have at most {len(role.axes)} axes")
    if given and len(given) < values.ndim:
        raise refusal(f"{request.flag('axes')} names only {len(given)} of its axes")
    if values.ndim == 1:
        names = [role.axes[-1]]
    elif len(given) == values.ndim:
        names = _with_fixed_time_axis(given, stored)
    elif given and stored.time_axis is None and given[1] != "tap":
        names = ["tap", "mic"] if given[0] == "tap" else ["mic", "tap"]
    else:
        names = _assumed_order(stored, request, microphones)

    result = values
    if values.ndim == 2 and (len(given) == 3 or (role is SECONDARY and not given)):
        time_axis = names.index("tap")
        rows = np.moveaxis(values, time_axis, -1)
        square = role is SECONDARY and not stated_microphones
        count = math.isqrt(len(rows)) if square else stated_microphones or microphones or len(rows)
        if len(rows) % count or (square and count**2 != len(rows)):
            sender = _spelled(role.axes[1])
            raise refusal(
                f"{len(rows)} paths are not one for each microphone and {sender}",
                f"mic={len(rows) // (2 - len(rows) % 2)}",
            )
        result, names = _unpacked(rows, count, given or list(role.axes))
        if len(rows) > 1:
            slow, other = _spelled(names[0]), _option_value(names[1::-1], "tap", time_axis)
            request.notes.append(
                f"Its {len(rows)} paths were taken as all those of {slow} 1, then those of {slow} "
                f"2, and so on; {request.flag('axes')} {other} takes them the other way."
            )
    elif values.size > max(values.shape):
        request.notes.append(
            f"Its axes were taken as {' × '.join(map(_spelled, names))}"
            + ("." if given else f"; {request.flag('axes')} states another order.")
        )

    absent = [name for name in role.axes if name not in names]
    result = result.reshape(result.shape + (1,) * len(absent))
    result = result.transpose([[*names, *absent].index(name) for name in role.axes])
    if cause := _misfit(result.shape, request, microphones):
        raise refusal(cause)
    return result


def _unpacked(rows: np.ndarray, microphones: int, names: list[str]) -> tuple[np.ndarray, list[str]]:
    """Split (paths, taps) into three axes, and name them. The one named first changes slowest."""
    slow, fast = (name for name in names if name != "tap")
    sizes = [microphones if name == "mic" else len(rows) // microphones for name in (slow, fast)]
    return rows.reshape(*sizes, -1), [slow, fast, "tap"]


def _given_axes(text: str | None, stored: Stored, request: Request) -> tuple[list[str], int]:
    """Return the order of axes that the user or the format states, in the role's words.

    The number is the count of microphones in a word such as `mic=4`, or else zero.
    """
    role, text = request.role, stored.axes if text is None else text
    if text is None:
        return [], 0
    counted = re.search(r"\b(mic\w*|err\w*)\s*=\s*([0-9]{1,4})", text, re.IGNORECASE)
    words = text.replace(counted[0], counted[1]) if counted else text
    meanings = {"mic": "mic", "sender": role.axes[-2]}
    known = {word: meanings[meaning] for word, meaning in AXIS_WORDS.items()}
    known |= dict.fromkeys(_TIME_WORDS, role.axes[-1])
    if role.is_sound:
        known |= {"channel": role.axes[0], "channels": role.axes[0]}
    names = [known.get(word, word) for word in re.findall(r"[^\s,;×]+", words.casefold())]
    if role.axes[-1] not in names or len(set(names) & set(role.axes)) != len(names):
        raise InputError(
            f"{request.flag('axes')} {text!r} is not an order of axes. Name each of "
            f"{', '.join(role.axes)} once, in the order in which the file has them."
        )
    return names, int(counted[2]) if counted else 0


def _without_spare_axes(stored: Stored, most: int, given: int) -> Stored:
    """Drop axes of length 1 while there are more axes than could be named."""
    values, time_axis = stored.values, stored.time_axis
    for axis in reversed(range(values.ndim)):
        if values.ndim > (given or most) and values.shape[axis] == 1 and axis != time_axis:
            values = values.squeeze(axis)
            if time_axis is not None and axis < time_axis:
                time_axis -= 1
    return replace(stored, values=values, time_axis=time_axis)


def _with_fixed_time_axis(names: list[str], stored: Stored) -> list[str]:
    """Return `names` with time moved to where the format has it, if it fixes that."""
    if stored.time_axis is None:
        return names
    others = [name for name in names if name not in _TIME_WORDS]
    others.insert(stored.time_axis, next(name for name in names if name in _TIME_WORDS))
    return others


def _assumed_order(stored: Stored, request: Request, microphones: int | None) -> list[str]:
    """Return the likeliest order of axes that gives a usable shape, else the likeliest of all."""
    role, shape = request.role, stored.values.shape
    others = list(role.axes[: len(shape) - 1])
    if len(shape) == 3 and not stored.mic_first:
        others.reverse()
    likeliest = time_axis_of(stored)
    time_axes = [likeliest]
    if stored.time_axis is None and not role.is_sound:
        time_axes += [axis for axis in reversed(range(len(shape))) if axis != likeliest]
    orders = [
        [*order[:axis], role.axes[-1], *order[axis:]]
        for axis in time_axes
        for order in (others, others[::-1])
    ]
    for names in orders:
        lengths = dict(zip(names, shape, strict=True))
        arranged = tuple(lengths.get(name, 1) for name in role.axes)
        # Only a square is evidence enough to leave the likeliest order of secondary paths.
        telling = role is not SECONDARY or arranged[0] == arranged[1]
        if arranged[-1] > 1 and telling and not _misfit(arranged, request, microphones):
            return names
    return orders[0]


def _misfit(shape: tuple[int, ...], request: Request, microphones: int | None) -> str | None:
    """Return why an array of this shape cannot serve in the role, or None if it can."""
    if not request.role.is_sound and shape[0] > limits.MAX_NODES:
        return f"{shape[0]} microphones are over the limit of {limits.MAX_NODES}"
    if request.role is SECONDARY and shape[0] < shape[1]:
        return f"{shape[0]} microphone(s) are too few for {shape[1]} loudspeaker(s)"
    if shape[-2] > limits.MAX_SOURCES:
        return f"{shape[-2]} sources are over the limit of {limits.MAX_SOURCES}"
    if microphones not in (None, shape[0]):
        return f"it has {shape[0]} microphone(s), and the rig has {microphones}"
    return None


def _option_value(others: list[str], time: str, time_axis: int) -> str:
    """Return an order of axes as the user would type it in the option."""
    return ",".join([time, *others] if time_axis == 0 else [*others, time])


def _spelled(name: str) -> str:
    return _SPELLED_OUT.get(name, name)
