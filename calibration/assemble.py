"""Putting loudspeakers' measurements together into a calibration."""

from dataclasses import replace

import numpy as np

from calibration.identify import Column
from calibration.quality import judge
from calibration.result import Calibration, Finding

_WHOLE_RIG = ("cross-wired", "drift")


def blank(routing: np.ndarray, sample_rate: float, delay: int, column: Column) -> Calibration:
    """A calibration with no loudspeaker in it yet, of the sizes of `column`."""
    nodes, (microphones, taps) = len(routing), column.paths.shape
    return Calibration(
        sample_rate=sample_rate,
        delay=delay,
        secondary=np.zeros((nodes, nodes, taps)),
        leakage=np.zeros((microphones - nodes, nodes, taps)),
        fit_db=np.zeros((microphones, nodes)),
        snr_db=np.zeros((microphones, nodes)),
        coherence=np.zeros((microphones, nodes, len(column.uncertainty)), np.float32),
        uncertainty=np.zeros((nodes, len(column.uncertainty))),
        routing=routing,
    )


def with_columns(
    base: Calibration, columns: dict[int, Column], findings: list[Finding]
) -> Calibration:
    """`base` with these loudspeakers replaced, and judged anew. `findings` are added."""
    nodes = base.nodes
    names = ("secondary", "leakage", "fit_db", "snr_db", "coherence", "uncertainty")
    arrays = {name: getattr(base, name).copy() for name in names}
    for k, column in columns.items():
        arrays["secondary"][:, k] = column.paths[:nodes]
        # Subtracting a leak that is only noise would create the very loop it is meant to break.
        arrays["leakage"][:, k] = (column.paths * column.real[:, None])[nodes:]
        arrays["uncertainty"][k] = column.uncertainty
        for name in ("fit_db", "snr_db", "coherence"):
            arrays[name][:, k] = getattr(column, name)
    kept = [
        finding
        for finding in base.findings
        if finding.node and finding.node - 1 not in columns and finding.kind not in _WHOLE_RIG
    ]
    judged = judge(columns, arrays["secondary"], base.routing)
    return replace(base, **arrays, findings=tuple(dict.fromkeys([*findings, *kept, *judged])))
