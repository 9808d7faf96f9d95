"""The center points that control starts from, and those that a user gives."""

import numpy as np
from numpy.typing import ArrayLike

from ancrt.errors import InputError
from ancrt.realtime.engine.orders import Center
from ancrt.realtime.laws.registry import ALGORITHMS
from ancrt.rig.centering import CenterShape
from ancrt.rig.files.source import describe_shape
from ancrt.session.supervisor.messages import Cause
from ancrt.session.supervisor.state import Supervision
from calibration.dsp.paths import fit_length


def starting_center(now: Supervision) -> Center:
    """Return the center points that the settings ask for. A file is read each time."""
    shape, source = center_shape(now, now.calibrated.sample_rate), now.center_source
    if now.trips.count(Cause.UNKNOWN) > 1:
        return shape.first("following" if now.follows else "zero", "", None)
    found = (now.training.center, now.training.aims) if now.training else (None, None)
    return shape.first(source, now.rig.control.center, *found)


def center_shape(now: Supervision, sample_rate: float) -> CenterShape:
    rig = now.rig
    known = now.calibration
    paths = (known.secondary, known.delay) if known else None
    references = len(rig.references) if rig.control.references == "all" else None
    internal = tuple(k for k, node in enumerate(rig.nodes) if node.reference is None)
    nodes, has_peers = len(rig.nodes), rig.control.peers > 0
    return CenterShape(nodes, now.taps, sample_rate, references, paths, internal, has_peers)


def checked_filters(filters: ArrayLike, now: Supervision) -> np.ndarray:
    """Check a user's center points, and return a copy that is padded to the rig's taps."""
    rig, taps = now.rig, now.taps
    control, nodes, references = rig.control, len(rig.nodes), len(rig.references)
    if not ALGORITHMS[control.algorithm].centered:
        raise InputError(f"{control.algorithm} has no center point. Use sb-wcfxlms or wcfxlms.")
    try:
        with np.errstate(over="ignore"):
            values = np.asarray(filters).astype(np.float32, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError("Center points are an array of real numbers. Give one.") from None
    if values.shape[:-1] not in ((nodes,), (nodes, references)) or values.shape[-1] > taps:
        raise InputError(
            f"The center points are {describe_shape(values.shape)}. Give {nodes} nodes × taps, or "
            f"{nodes} nodes × {references} references × taps, with at most {taps} taps."
        )
    if not np.isfinite(values).all():
        raise InputError("The center points hold NaN or infinity. Give finite numbers.")
    return fit_length(values, taps).astype(np.float32)
