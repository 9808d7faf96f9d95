"""The Universal File Format's data set 58, as text or binary, through pyuff."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ancrt.errors import InputError
from ancrt.rig.files.source import check_size
from ancrt.rig.importing.contents import Contents
from ancrt.rig.importing.formats.channels import Channel, gather, library
from ancrt.rig.importing.units import seconds_in

UFF_START = re.compile(
    rb"\s*    -1 *\r?\n +(58b|(15|18|55|58|82|151|164|1858|24\d\d) *\r?\n[^\n]{10})"
)
"""The line that opens every data set, then a set's number, and then a line too long for a tap."""

_FUNCTION = 58
_TIME_FUNCTIONS = (0, 1, 28, 29)
"""The function types for general data, a time response, an FIR filter and an impulse response."""
_TIME_AXES = (0, 1, 17)
"""The types of abscissa for unknown, general and time."""


def read_uff(path: Path) -> Contents:
    file = library("pyuff", path, "a universal file (UFF)").UFF(str(path))
    # The library passes over a data set that has no closing line.
    with path.open("rb") as stream:
        stream.seek(max(0, path.stat().st_size - 256))
        if not stream.read().rstrip(b"\0\x1a\r\n ").endswith(b"    -1"):
            raise EOFError("it ends inside a data set")
    headers = {
        position: file.read_sets(position, header_only=True)
        for position, kind in enumerate(file.get_set_types())
        if kind == _FUNCTION
    }
    headers = {position: header for position, header in headers.items() if _is_in_time(header)}
    check_size(str(path), sum(header["num_pts"] for header in headers.values()))
    functions = [file.read_sets(position) for position in headers]
    pairs = [(function["rsp_node"], function["ref_node"]) for function in functions]
    # Responses to several references are paths, which their nodes put in order.
    are_paths = len(set(pairs)) == len(pairs) and len({source for _, source in pairs}) > 1
    names = [
        "mic{} source{}".format(*pair) if are_paths else function["id1"].replace("NONE", "")
        for function, pair in zip(functions, pairs, strict=True)
    ]
    channels = [_channel(one, name, path) for one, name in zip(functions, names, strict=True)]
    return gather("UFF 58", channels, path)


def _is_in_time(header: dict[str, Any]) -> bool:
    return (
        header["func_type"] in _TIME_FUNCTIONS
        and header["abscissa_spec_data_type"] in _TIME_AXES
        and "hz" not in header["abscissa_axis_units_lab"].casefold()
    )


def _channel(function: dict[str, Any], name: str, path: Path) -> Channel:
    length = function["num_pts"]
    values, times = function["data"][:length], function["x"][:length]
    if len(values) < length:
        raise EOFError(f"a data set has {len(values):,} of its {length:,} samples")
    step = function["abscissa_inc"]
    if not function["abscissa_spacing"]:
        step = float(times[-1] - times[0]) / (length - 1)
        rounding = 1e-5 * np.abs(times).max()
        if np.abs(np.diff(times) - step).max() > step / 2 + rounding:
            raise InputError(f"The times in {path} are not evenly spaced. Resample the signal.")
    second = seconds_in(function["abscissa_axis_units_lab"]) or 1.0
    unit = function["ordinate_axis_units_lab"]
    return Channel(name, length, lambda: values, step * second, float(times[0]) * second, unit)
