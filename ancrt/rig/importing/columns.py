"""The wanted columns of a table or channels of a sound, apart from a time axis among them."""

import numpy as np

from ancrt import limits
from ancrt.errors import InputError
from ancrt.rig.importing import frequency_response
from ancrt.rig.importing.choice import by_option
from ancrt.rig.importing.contents import Stored, Variable
from ancrt.rig.importing.families import group, lay_out
from ancrt.rig.importing.levels import refuse_levels
from ancrt.rig.importing.rates import is_time_axis, rate_of_times, zero_of_times
from ancrt.rig.importing.request import PRIMARY, SECONDARY, Request, listed

_SURE_TIMES = 16
"""Fewer values may rise by chance, so they count as times only where tables usually have them."""


def take_columns(
    variable: Variable,
    values: np.ndarray,
    origin: str,
    request: Request,
    rate: float | None,
    mentions_decibels: bool,
) -> Stored:
    """Return the wanted columns of a variable's `values`, without those that count time.

    `rate` is the one that is known so far. A time axis gives the rate only where that is None.
    """
    name = variable.name.rpartition(".")[2]
    if values.ndim != 2:
        if values.ndim == 1:
            if request.role.is_sound and is_time_axis(values):
                raise _only_time(origin, request)
            refuse_levels(values, name, mentions_decibels, origin, request)
        return Stored(values, rate)
    time_axis = variable.time_axis
    if time_axis is None and variable.titles and len(values) > 1:
        time_axis = 0 if len(values) >= values.shape[1] or _is_worded(variable) else None
    along = int(values.shape[1] > len(values)) if time_axis is None else time_axis
    table = values.T if along else values
    titles = list(variable.titles if along == 0 else ())
    titles = titles or [str(number) for number in range(1, table.shape[1] + 1)]
    labels = titles
    if along == 0 and variable.units:
        labels = [
            f"{title} [{unit}]" if unit else title
            for title, unit in zip(titles, variable.units, strict=True)
        ]

    times, zero = [], None
    if variable.time_axis is None:
        if frequency_response.is_frequency_table(table, labels):
            raise frequency_response.refusal(origin, request)
        times = _time_columns(table)
    if len(times) == table.shape[1]:
        raise _only_time(origin, request)
    for column in times:
        request.notes.append(
            f"{'Row' if along else 'Column'} {column + 1} counts time, and is no signal."
        )
        zero, time_axis = zero or zero_of_times(table[:, column]), along

    kept = [column for column in range(table.shape[1]) if column not in times]
    names = [titles[column] for column in kept]
    chosen = _chosen(names, variable, origin, request)
    if chosen != names:
        request.notes.append(f"Took the column(s) {listed(chosen)}.")
        kept, time_axis = _columns_titled(chosen, titles, kept), along
    if variable.time_axis is None and len(kept) <= limits.MAX_SOURCES:
        for column in kept:
            label = labels[column] if variable.titles or variable.units else name
            refuse_levels(table[:, column], label, mentions_decibels, origin, request)
    rate = rate or _rate_of_columns(table, labels, times, kept, origin, request)
    if kept != list(range(table.shape[1])):
        values = values.take(kept, axis=1 - along)
    layout = lay_out(chosen) if len(group(chosen)) == 1 and not request.role.is_sound else None
    if layout and len(layout.shape) == 2 and along == 0:
        mic_first = layout.mic_first is not False
        return Stored(values.reshape(-1, *layout.shape), rate, 0, mic_first, zero=zero)
    return Stored(values, rate, time_axis, zero=zero)


def _columns_titled(chosen: list[str], titles: list[str], columns: list[int]) -> list[int]:
    """Return one of `columns` for each chosen title. Those that share a title stay in order."""
    left, found = list(columns), []
    for name in chosen:
        found.append(next(column for column in left if titles[column] == name))
        left.remove(found[-1])
    return found


def _is_worded(variable: Variable) -> bool:
    """Return whether the titles name signals. Numbers alone may just as well count taps."""
    return variable.shape[1] <= 64 and not variable.titles[-1].isdigit()


def _only_time(origin: str, request: Request) -> InputError:
    return InputError(
        f"What was read from {origin} only rises, like a time axis. Check that the file holds "
        f"the {request.role.what}, or name it with {request.flag('variable')}."
    )


def _time_columns(table: np.ndarray) -> list[int]:
    """Return the columns that count time or samples. Each signal may have its own."""
    count = table.shape[1]
    places = range(count) if len(table) >= _SURE_TIMES else sorted({0, 1, count - 1})
    found = [k for k in places if k < count and is_time_axis(table[:, k])]
    return [] if len(found) == count and len(table) < _SURE_TIMES else found


def _rate_of_columns(
    table: np.ndarray,
    labels: list[str],
    times: list[int],
    signals: list[int],
    origin: str,
    request: Request,
) -> float | None:
    """Return the signals' rate, from the nearest times before each, or else from any times."""

    def first_rate(columns: list[int]) -> float | None:
        rates = (rate_of_times(table[:, k], labels[k], origin, request) for k in columns)
        return next(filter(None, rates), None)

    # A count of samples and a time may stand side by side, as one axis.
    starts = [column for column in times if column - 1 not in times]
    used = {max((k for k in starts if k < signal), default=None) for signal in signals}
    found = (
        first_rate([k for k in (start, start + 1) if k in times])
        for start in starts
        if start in used
    )
    rates = [rate for rate in found if rate]
    if rates and max(rates) > 1.001 * min(rates):
        raise InputError(
            f"The columns of {origin} have different sample rates, from {min(rates):g} to "
            f"{max(rates):g} Hz. Choose one with {request.flag('variable')}, or resample them."
        )
    return rates[0] if rates else first_rate(times)


def _chosen(names: list[str], variable: Variable, origin: str, request: Request) -> list[str]:
    """Return the titles that the user or the role asks for, in the order of their numbers."""
    if request.options.variable and not variable.name:
        names = by_option(names, origin, request)
    elif all(any(map(role.is_named_by, names)) for role in (PRIMARY, SECONDARY)):
        names = [name for name in names if request.role.is_named_by(name)] or names
    layout = lay_out(names) if len(group(names)) == 1 else None
    return layout.names if layout else names
