"""A calibration's paths, in the order of a rig's channels."""

import numpy as np

from ancrt.rig import Rig
from calibration.result import Calibration


def paths_of(calibration: Calibration, rig: Rig) -> np.ndarray:
    """Return the paths from the loudspeakers to the errors and then the monitors, (M, K, L)."""
    return np.vstack([calibration.secondary, monitor_paths_for(calibration, rig)])


def leakage_for(calibration: Calibration, rig: Rig) -> np.ndarray | None:
    """Return the paths to this rig's references, (J, K, L), or None if nothing leaks."""
    if not calibration.leakage.any():
        return None
    measured = list(dict.fromkeys(calibration.routing[:, 0]))
    return calibration.leakage[[measured.index(channel) for channel in rig.references]]


def monitor_paths_for(calibration: Calibration, rig: Rig) -> np.ndarray:
    """Return the paths to this rig's monitors, (N, K, L), with zeros for an unmeasured one."""
    paths = np.zeros((len(rig.monitors), *calibration.secondary.shape[1:]))
    for row, monitor in enumerate(rig.monitors):
        paths[row] = calibration.monitor_paths[calibration.monitor_inputs == monitor.input].sum(0)
    return paths
