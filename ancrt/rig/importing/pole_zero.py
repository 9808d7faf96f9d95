"""Paths that are stored as a numerator and a denominator, turned into impulse responses."""

import re
from functools import partial

import numpy as np

from ancrt import limits
from ancrt.errors import InputError
from ancrt.rig.importing.contents import Variable

_PAIRS = (("numerator", "denominator"), ("num", "den"), ("b", "a"), ("z", "p"))
_HIGHEST_ORDER = 1024
_FEWEST_TAPS = 128
"""A response is padded to this length, so that its taps outnumber the microphones."""
_NEGLIGIBLE = 1e-16
"""The part of a response's energy that is left off its end."""


def join_pole_zero(variables: list[Variable], origin: str) -> list[Variable]:
    """Replace each pair such as `S_b` and `S_a` by one variable, `S`, that loads its response."""
    if len(variables) == 1 and len(variables[0].titles) > 1:
        table = variables[0].load()
        columns = list(map(Variable.of, variables[0].titles, table.T))
        joined = join_pole_zero(columns, origin)
        return joined if any(variable.made_of for variable in joined) else variables
    by_name = {variable.name.casefold(): variable for variable in variables}
    result = {variable.name: variable for variable in variables}
    for top in variables:
        for before, word, after, partner in _readings(top.name):
            bottom = by_name.get((before + partner + after).casefold())
            if bottom is None or bottom.name not in result or top.name not in result:
                continue
            names = f"{top.name!r} and {bottom.name!r} in {origin}"
            if word == "z" and (before + "k" + after).casefold() in by_name:
                problem = "are zeros and poles. Save the coefficients that zp2tf gives, as b and a."
                load, shape = partial(_refuse, f"{names} {problem}"), ()
            elif filters := _filters(top, bottom, is_certain=len(word) > 1):
                load, shape = partial(_responses, *filters, names), filters[0].shape[:-1]
            else:
                continue
            name = (before + after).strip("_. ")
            name = name if name and name.casefold() not in by_name else f"{top.name}/{bottom.name}"
            made_of = top.name, bottom.name
            result[top.name] = Variable(name, (*shape, limits.MAX_TAPS), load, made_of=made_of)
            del result[bottom.name]
            break
    return list(result.values())


def _readings(name: str) -> list[tuple[str, str, str, str]]:
    """Return each way to read a name as a numerator's.

    Each is the text before the word, the word, the text after it, and the denominator's word.
    """
    return [
        (name[: found.start()], word, name[found.end() :], partner)
        for word, partner in _PAIRS
        for found in re.finditer(word, name, re.IGNORECASE)
    ]


def _filters(
    top: Variable, bottom: Variable, is_certain: bool
) -> tuple[np.ndarray, np.ndarray] | None:
    """Return both sets of coefficients along their last axis, or None if they are no filter."""
    if top.size * bottom.size < 2 or max(top.shape, default=1) > limits.MAX_PATH_TAPS:
        return None
    if max(bottom.shape, default=1) > _HIGHEST_ORDER:
        return None
    b, a = (np.atleast_1d(np.squeeze(variable.load())) for variable in (top, bottom))
    if any(one.dtype.kind not in "iuf" or not np.isfinite(one).all() for one in (b, a)):
        return None
    unstable = None
    for axis in (-1, 0):
        numerators, denominators = (np.moveaxis(one, axis, -1).astype(float) for one in (b, a))
        if numerators.shape[:-1] == denominators.shape[:-1]:
            if all(map(_is_stable, denominators.reshape(-1, denominators.shape[-1]))):
                return numerators, denominators
            if is_certain or (denominators[..., 0] == 1).all():
                unstable = numerators, denominators
    return unstable


def _refuse(message: str) -> np.ndarray:
    """Stand in for loading, so that only a filter that is asked for is refused."""
    raise InputError(message)


def _is_stable(denominator: np.ndarray) -> bool:
    """Return whether all poles are inside the unit circle, by the reflection coefficients."""
    if not denominator[0]:
        return False
    a = denominator / float(denominator[0])
    while len(a) > 1:
        if not abs(a[-1]) < 1:
            return False
        a = (a - a[-1] * a[::-1])[:-1] / (1 - a[-1] ** 2)
    return True


def _responses(numerators: np.ndarray, denominators: np.ndarray, names: str) -> np.ndarray:
    """Return the impulse responses, (..., taps), long enough for the slowest to die away."""
    from scipy.signal import lfilter, unit_impulse

    impulse, responses = unit_impulse(limits.MAX_PATH_TAPS), []
    for index in np.ndindex(numerators.shape[:-1]):
        if not _is_stable(denominators[index]):
            raise InputError(
                f"{names} are not the coefficients of a stable filter. Save them with all their "
                "digits, or save the impulse response."
            )
        response = lfilter(numerators[index], denominators[index], impulse)
        remaining = np.cumsum(response[::-1] ** 2)[::-1]
        if remaining[len(impulse) * 9 // 10] > 1e-4 * remaining[0]:
            raise InputError(
                f"{names} ring for more than {len(impulse):,} taps. Check the denominator."
            )
        responses.append(
            response[: np.count_nonzero(remaining > _NEGLIGIBLE * remaining[0])].copy()
        )
    taps = max(_FEWEST_TAPS, *map(len, responses))
    padded = [np.pad(response, (0, taps - len(response))) for response in responses]
    return np.reshape(padded, (*numerators.shape[:-1], taps))
