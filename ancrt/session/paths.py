"""A calibration's paths, in the order of a rig's channels."""

from collections.abc import Collection, Sequence

import numpy as np

from ancrt.rig.rig import Rig
from calibration.ears.estimator import Ears
from calibration.result import EARS_OUTDATED, Calibration


def paths_of(calibration: Calibration, rig: Rig) -> np.ndarray:
    """Return the paths from the loudspeakers to the errors and then the monitors, (M, K, L)."""
    return np.vstack([calibration.secondary, monitor_paths_for(calibration, rig)])


def leakage_for(calibration: Calibration, rig: Rig, deaf: Collection[int] = ()) -> np.ndarray:
    """Return the paths to this rig's references, (J, K, L).

    An internal reference leaks by the paths to its error microphone, unless that node is `deaf`.
    """
    leakage = np.zeros((len(rig.references), *calibration.secondary.shape[1:]))
    for k, (node, j) in enumerate(zip(rig.nodes, rig.node_references, strict=True)):
        if node.reference is None and k not in deaf:
            leakage[j] = calibration.secondary[k]
        elif node.reference and calibration.leakage.any():
            leakage[j] = calibration.leakage[calibration.reference_inputs.index(node.reference)]
    return leakage


def leak_uncertainty_for(calibration: Calibration, rig: Rig) -> np.ndarray:
    """Return the measured squared error of one path to each of this rig's references, (J, F).

    Where it was not measured, it is taken to be that of a path to an error microphone.
    """
    usual = calibration.uncertainty.mean(axis=0) / calibration.nodes
    measured = dict(
        zip(calibration.reference_inputs, calibration.leakage_uncertainty, strict=False)
    )
    return np.array([measured.get(channel, usual) for channel in rig.references])


def monitor_rows(calibration: Calibration, rig: Rig) -> list[int | None]:
    """Return each monitor's row of the calibration, or None. Those on one input go in order."""
    rows: list[int | None] = []
    for monitor in rig.monitors:
        same = np.flatnonzero(calibration.monitor_inputs == monitor.input).tolist()
        rows.append(next((row for row in same if row not in rows), None))
    return rows


def monitor_paths_for(calibration: Calibration, rig: Rig) -> np.ndarray:
    """Return the paths to this rig's monitors, (N, K, L), with zeros for an unmeasured one."""
    paths = np.zeros((len(rig.monitors), *calibration.secondary.shape[1:]))
    for index, row in enumerate(monitor_rows(calibration, rig)):
        paths[index] = 0 if row is None else calibration.monitor_paths[row]
    return paths


def untaught_monitors(calibration: Calibration, rig: Rig) -> list[int]:
    """Return the virtual monitors, from 0, whose noise the calibration cannot estimate."""
    rows, taught = monitor_rows(calibration, rig), calibration.lessons.monitors.tolist()
    return [index for index in rig.virtual_monitors if rows[index] not in taught]


def ears_of(calibration: Calibration, rig: Rig) -> Ears | None:
    """Return what estimates this rig's virtual monitors, if it has any that have been taught."""
    lessons, rows = calibration.lessons, monitor_rows(calibration, rig)
    taught = sorted({*rig.virtual_monitors} - {*untaught_monitors(calibration, rig)})
    places = {channel: j for j, channel in enumerate(rig.reference_microphones)}
    places |= {node.error: len(rig.references) + k for k, node in enumerate(rig.nodes)}
    kept = [x for x, channel in enumerate(lessons.inputs) if channel in places]
    if not (taught and kept):
        return None
    spectra = np.array(
        [lessons.spectra[lessons.monitors == rows[one]].sum(axis=0) for one in taught]
    )
    return Ears(
        np.array([places[lessons.inputs[x]] for x in kept]),
        len(rig.nodes) + np.array(taught),
        spectra[:, :, [*kept, -1]][..., [*kept, -1]],
    )


def ears_are_outdated(calibration: Calibration) -> bool:
    """Say whether the room has changed since the paths to the virtual monitors were measured."""
    return any(finding.kind == EARS_OUTDATED for finding in calibration.findings)


def resting_loudspeakers(calibration: Calibration, rig: Rig, monitors: Sequence[int]) -> list[int]:
    """Return the loudspeakers that have no path to any of these monitors. Both count from 0."""
    reaches = monitor_paths_for(calibration, rig)[list(monitors)].any(axis=(0, 2))
    return np.flatnonzero(~reaches).tolist()
