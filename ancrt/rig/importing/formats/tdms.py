"""National Instruments' TDMS files, through npTDMS, which applies their scaling."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ancrt.rig.importing.contents import Contents
from ancrt.rig.importing.formats.channels import Channel, gather, library
from ancrt.rig.importing.units import seconds_in


@contextmanager
def open_tdms(path: Path) -> Iterator[Contents]:
    nptdms = library("nptdms", path, "a TDMS file")
    # It would print its own warnings about a damaged file, with the raw bytes, beside our message.
    nptdms.log.log_manager.set_level(logging.ERROR)
    with path.open("rb") as stream, nptdms.TdmsFile.open(stream) as file:
        if file.file_status.incomplete_final_segment:
            raise EOFError("its last segment is incomplete")
        stored = [channel for group in file.groups() for channel in group.channels()]
        yield gather("TDMS", [_channel(one) for one in stored if _is_signal(one)], path)


def _is_signal(stored: Any) -> bool:
    axis = " ".join(str(stored.properties.get(key)) for key in ("wf_xname", "wf_xunit_string"))
    is_spectrum = "freq" in axis.casefold() or "hz" in axis.casefold()
    return len(stored) > 1 and stored.dtype.kind in "iufcM" and not is_spectrum


def _channel(stored: Any) -> Channel:
    properties, has_dates = stored.properties, stored.dtype.kind == "M"

    def load() -> np.ndarray:
        values = stored[:]
        return (values - values[0]) / np.timedelta64(1, "s") if has_dates else values

    second = seconds_in(str(properties.get("wf_xunit_string", ""))) or 1.0
    # LabVIEW writes a step of 1 for data that have no timing.
    step = float(properties.get("wf_increment", 1))
    return Channel(
        stored.name,
        len(stored),
        load,
        interval=None if step == 1 else step * second,
        start=float(properties.get("wf_start_offset", 0)) * second,
        unit="s" if has_dates else str(properties.get("unit_string", "")),
        group=stored.group_name,
    )
