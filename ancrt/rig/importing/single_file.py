"""The wanted array of one file, and the rate that the file states."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from ancrt import limits
from ancrt.errors import InputError
from ancrt.rig.files import calibration_file
from ancrt.rig.files.source import check_size, describe_shape
from ancrt.rig.importing import frequency_response
from ancrt.rig.importing.choice import by_option, by_role, names_other_role
from ancrt.rig.importing.columns import take_columns
from ancrt.rig.importing.contents import Contents, Stored, Variable
from ancrt.rig.importing.families import assemble, group
from ancrt.rig.importing.formats.detect import open_contents
from ancrt.rig.importing.pole_zero import join_pole_zero
from ancrt.rig.importing.rates import check_rate, is_time_axis, rate_of_interval
from ancrt.rig.importing.request import SECONDARY, Request, listed
from ancrt.rig.importing.timing import Clocks


def read_file(path: Path, request: Request) -> Stored:
    """Read the array that the request wants from one file, with its axes as they were stored."""
    with open_contents(path) as contents:
        names = {variable.name for variable in contents.variables}
        if contents.kind == "NumPy" and names >= calibration_file.REQUIRED_KEYS:
            return _read_calibration(path, request)
        if contents.kind == "SOFA":
            return _read_sofa(contents, path, request)
        variables = contents.variables
        if not request.role.is_sound:
            variables = join_pole_zero(variables, str(path))
        arrays = {
            variable.name: variable
            for variable in variables
            if variable.size > 1 or (variable.size and variable.time_axis is not None)
        }
        if not arrays:
            raise InputError(f"{path} holds no array of numbers. Check that it is the right file.")
        times = _time_variables(arrays, request)
        signals = {name: variable for name, variable in arrays.items() if name not in times}
        chosen = _choose(signals, str(path), request)
        for variable in chosen:
            _check_header(variable, path, request)
        check_size(str(path), sum(variable.size for variable in chosen))
        _refuse_spectra(arrays, chosen, path, request)

        _note_choice(chosen, signals, contents, path, request)
        _check_segments(contents, path, request)
        clocks = Clocks(contents.variables, times, path, request)
        parts = {one.name: _read_variable(one, contents, clocks, path, request) for one in chosen}
    return parts[chosen[0].name] if len(parts) == 1 else assemble(parts, str(path), request)


def _read_variable(
    variable: Variable, contents: Contents, clocks: Clocks, path: Path, request: Request
) -> Stored:
    """Load a variable's wanted columns, with the rate and the time zero that belong to it."""
    rate, zero = clocks.timing(variable, request.options.rate or contents.rate)
    origin = _origin(variable, path)
    values = _load(variable, path)
    stored = take_columns(variable, values, origin, request, rate, contents.mentions_decibels)
    rate = stored.rate or (rate_of_interval(variable.interval) if variable.interval else None)
    if rate is None:
        clocks.refuse_borrowing(variable)
    else:
        check_rate(rate, str(path), request)
    zero = next((one for one in (stored.zero, zero, variable.zero) if one is not None), None)
    return replace(stored, rate=rate, zero=zero)


def _check_segments(contents: Contents, path: Path, request: Request) -> None:
    """Accept segments as the parts of one sound. Paths in a row would pass for one with echoes."""
    if contents.segments == 1:
        return
    if not request.role.is_sound:
        raise InputError(
            f"{path} has {contents.segments} segments, each of which may be a measurement of its "
            "own. Save the impulse responses as the channels of one segment."
        )
    request.notes.append(f"Its {contents.segments} segments were joined end to end.")


def _note_choice(
    chosen: list[Variable],
    signals: dict[str, Variable],
    contents: Contents,
    path: Path,
    request: Request,
) -> None:
    """Tell the user which of the file's `signals` were read, and which were not."""
    first = chosen[0]
    if len(chosen) > 1:
        what = "variables"
    elif first.made_of:
        what = "the pole-zero filter {!r} over {!r}".format(*first.made_of)
    else:
        what = f"{repr(first.name) if first.name else 'an array'} of {describe_shape(first.shape)}"
    request.notes.extend([f"Read {what} from {path.name} ({contents.kind}).", *contents.notes])
    if len(chosen) < len(signals) and not request.options.variable:
        others = [name for name in signals if signals[name] not in chosen]
        request.notes.append(
            f"It also holds {listed(others)}; {request.flag('variable')} chooses among them."
        )


def _read_calibration(path: Path, request: Request) -> Stored:
    if request.role is not SECONDARY:
        raise InputError(
            f"{path} is a calibration, which has no {request.role.what}. "
            "Give it as the secondary paths."
        )
    if request.options.variable:
        by_option(["secondary"], str(path), request)
    calibration = calibration_file.load_calibration(path)
    request.notes.append(
        f"Read the calibration {path.name}, with its delay of {calibration.delay} samples as "
        "leading zeros."
    )
    paths = calibration_file.whole_paths(calibration)
    return Stored(paths, request.options.rate or calibration.sample_rate, 2, settled=True)


def _read_sofa(contents: Contents, path: Path, request: Request) -> Stored:
    """Read a SOFA file's responses. The option for a variable chooses measurements by number."""
    if request.role.is_sound:
        raise InputError(f"{path} is a SOFA file of impulse responses. Give it as paths.")
    variable, wanted = contents.variables[0], (request.options.variable or "").strip()
    count, option = variable.shape[0], request.flag("variable")
    _check_header(variable, path, request)
    chosen = list(range(count))
    if wanted and wanted.casefold() != variable.name.casefold():
        chosen = [int(n) - 1 if n.isdecimal() else -1 for n in re.split(r"[\s,;]+", wanted)]
    most = variable.shape[1] if request.role is SECONDARY else limits.MAX_SOURCES
    if not all(0 <= index < count for index in chosen) or (
        len(chosen) > most and not request.options.axes
    ):
        raise InputError(
            f"{path} has {count} measurement(s) at {variable.shape[1]} microphone(s). Choose at "
            f"most {min(most, count)} of them by number, as in {option} 1,2."
        )
    shape = describe_shape(variable.shape)
    request.notes.append(f"Read {variable.name!r} of {shape} from {path.name} (SOFA).")
    request.notes.extend(contents.notes)
    rate = request.options.rate or contents.rate
    rate = rate and check_rate(rate, str(path), request)
    return Stored(_load(variable, path)[chosen], rate, 2, axes="source,mic,tap")


def _refuse_spectra(
    arrays: dict[str, Variable], chosen: list[Variable], path: Path, request: Request
) -> None:
    """Refuse levels that have their frequencies beside them. A signal beside those is read."""
    for name, axis in arrays.items():
        if axis.is_vector and frequency_response.names_frequency(name):
            check_size(str(path), axis.size)
            if frequency_response.is_frequency_axis(name, axis.load().ravel()) and any(
                axis.size in one.shape and frequency_response.are_levels(one.load())
                for one in chosen
            ):
                raise frequency_response.refusal(str(path), request)


def _time_variables(arrays: dict[str, Variable], request: Request) -> dict[str, np.ndarray]:
    """Return the vectors that count time along another array. Numbered ones are signals."""
    times = {}
    for name, *siblings in group(list(arrays)).values():
        variable = arrays[name]
        if (
            not siblings
            and name != request.options.variable
            and variable.is_vector
            and variable.size <= request.role.longest
            and any(
                variable.size in other.shape
                for other in arrays.values()
                if other is not variable and other.name not in times
            )
            and is_time_axis(values := variable.load().ravel())
        ):
            times[name] = values
    return times


def _choose(signals: dict[str, Variable], origin: str, request: Request) -> list[Variable]:
    """Return the variable, or the family of variables, that holds what is wanted."""
    if "" in signals:
        return [signals[""]]
    if wanted := request.options.variable:
        for variable in signals.values():
            if wanted.strip().casefold() in map(str.casefold, variable.made_of):
                return [variable]
        return [signals[name] for name in by_option(list(signals), origin, request)]
    families = group(list(signals))
    labels = list(families)
    if len(labels) > 1 or names_other_role(labels[0], request):
        labels = by_role(labels, request)
    if len(labels) > 1:
        labels = [
            label for label in labels if _has_shape(signals[families[label][0]], request)
        ] or labels
    if len(labels) != 1:
        held = [f"{name} ({describe_shape(found.shape)})" for name, found in signals.items()]
        raise InputError(
            f"Cannot tell which variable of {origin} holds the {request.role.what}: it has "
            f"{listed(held)}. Name one with {request.flag('variable')}, or give another file."
        )
    return [signals[name] for name in families[labels[0]]]


def _has_shape(variable: Variable, request: Request) -> bool:
    """Return whether a variable has the shape that is typical of the role."""
    lengths = [length for length in variable.shape if length > 1]
    square = len(lengths) == 3 and len(set(lengths)) < 3
    if request.role.is_sound:
        return len(lengths) == 1
    return square if request.role is SECONDARY else len(lengths) > 1 and not square


def _check_header(variable: Variable, path: Path, request: Request) -> None:
    check_size(_origin(variable, path), variable.size)
    if max(variable.shape) > request.role.longest:
        raise InputError(
            f"{_origin(variable, path)} has {max(variable.shape):,} taps, over the limit of "
            f"{request.role.longest:,}. Check that it holds impulse responses, and shorten them."
        )


def _load(variable: Variable, path: Path) -> np.ndarray:
    values = variable.load()
    if values.dtype.kind not in "iuf":
        raise InputError(
            f"{_origin(variable, path)} holds complex numbers. Give real samples in time, not a "
            "frequency response."
        )
    finite = np.isfinite(values)
    if not finite.all():
        place = np.unravel_index(finite.argmin(), values.shape)
        remedy = "Replace or remove those values."
        if np.isneginf(values[place]):
            remedy += " If they are silence in decibels, export the signal on a linear scale."
        raise InputError(
            f"{_origin(variable, path)} holds NaN or infinity, first at position "
            f"({', '.join(str(index + 1) for index in place)}). {remedy}"
        )
    return values


def _origin(variable: Variable, path: Path) -> str:
    return f"{variable.name!r} in {path}" if variable.name else str(path)
