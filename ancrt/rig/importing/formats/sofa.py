"""SOFA files (AES69), which are HDF5. Receivers are microphones, and measurements are senders."""

from pathlib import Path
from typing import Any

import numpy as np

from ancrt import limits
from ancrt.errors import InputError
from ancrt.rig.files.source import check_size
from ancrt.rig.importing.contents import Contents, Variable
from calibration.dsp.paths import delayed

RESPONSES = "Data.IR"


def is_sofa(file: Any) -> bool:
    return _text(file, "Conventions") == "SOFA"


def sofa_contents(file: Any, variables: list[Variable], path: Path) -> Contents:
    """Return the responses among an open file's `variables`, as (senders, microphones, taps)."""
    data = {variable.name: variable for variable in variables}
    if RESPONSES not in data:
        held = "frequency responses" if "Data.Real" in data else "no impulse responses"
        raise InputError(f"{path} holds {held}. Save it with the SOFA data type FIR.")
    stored = data[RESPONSES]
    # The older data type FIRE has the emitters before the taps, and FIR-E has them after.
    tap_axis = 3 if _text(file, "DataType") == "FIRE" else 2
    measurements, receivers, taps = *stored.shape[:2], stored.shape[tap_axis]
    delays = data["Data.Delay"].load().astype(float) if "Data.Delay" in data else np.zeros((1, 1))
    if not np.all((delays >= 0) & (delays <= limits.MAX_PATH_TAPS)):
        raise ValueError("its delays are out of range")
    rates = np.unique(data["Data.SamplingRate"].load() if "Data.SamplingRate" in data else [])
    if len(rates) > 1:
        raise InputError(f"{path} has several sample rates. Save it with one.")
    shape = (stored.size // (receivers * taps), receivers, taps + int(np.ceil(delays.max())))

    def load() -> np.ndarray:
        check_size(str(path), stored.size)
        values = np.moveaxis(stored.load(), tap_axis, -1).reshape(measurements, receivers, -1, taps)
        late = np.broadcast_to(np.atleast_3d(delays), values.shape[:3])
        result = np.zeros((*values.shape[:3], shape[-1]))
        for index in np.ndindex(late.shape):
            whole = int(late[index])
            result[index][whole : whole + taps] = values[index]
            if late[index] > whole:
                result[index] = delayed(result[index], late[index] - whole)
        return result.swapaxes(1, 2).reshape(shape)

    notes = ("Its delays were put before the responses.",) if delays.any() else ()
    variable = Variable(RESPONSES, shape, load, time_axis=2)
    return Contents("SOFA", [variable], float(rates[0]) if len(rates) else None, notes)


def _text(file: Any, attribute: str) -> str:
    value = file.attrs.get(attribute, "")
    return (value.decode() if isinstance(value, bytes) else str(value)).strip()
