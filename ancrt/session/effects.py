"""What tuning does: the estimated reduction before and after a change, or why it can do nothing."""

from collections.abc import Sequence

import numpy as np

from ancrt.realtime.laws.registry import ALGORITHMS
from ancrt.rig.centering import center_source
from ancrt.rig.rig import Control
from ancrt.session.meters.timeline import Event, History
from ancrt.session.status import NodeStatus

AVERAGED_SECONDS = 2.0
LEAST_SECONDS, MOST_SECONDS = 1.0, 10.0
"""The level after a change is taken as late as can be within these times from it."""
ENDINGS = ("tuning", "start", "stop", "fault", "rearm", "pick")
"""After one of these, the level is no longer the doing of the change before."""
SILENT_DB = 0.05
"""Both levels are within this of zero if control was off."""
NEGLIGIBLE_DB = 0.5
"""Adaptation that changes the level by less than this does none of the work."""
NOT_ADAPTING = {
    "frozen": "adaptation is frozen",
    "bypassed": "control is bypassed",
    "muted": "a muted node does not adapt",
    "faulty": "a faulty node does not adapt",
    "waiting": "there is no noise to adapt to",
}


def effects_of_changes(
    history: History, events: Sequence[Event], rows: Sequence[int]
) -> dict[Event, tuple[float, float]]:
    """Return the level in dB before and after each change for which `history` holds both.

    It is the mean of the microphones in `rows`. Where those are the nodes' own, a change for one
    node is judged at that node.
    """
    if not len(history.time):
        return {}
    marks = sorted((event for event in events if event.kind in ENDINGS), key=lambda one: one.time)
    ends = [*(event.time for event in marks[1:]), history.time[-1]]
    found = {}
    for event, end in zip(marks, ends, strict=False):
        end = min(end, event.time + MOST_SECONDS)
        if event.kind != "tuning" or end - event.time < LEAST_SECONDS:
            continue
        chosen = [event.node - 1] if event.node and event.node - 1 in rows else rows
        levels_db = history.reduction_db[:, chosen].mean(axis=1)
        before_db, after_db = (
            _typical(levels_db[(history.time > first) & (history.time <= last)])
            for first, last in (
                (event.time - AVERAGED_SECONDS, event.time),
                (max(end - AVERAGED_SECONDS, (event.time + end) / 2), end),
            )
        )
        if np.isfinite([before_db, after_db]).all() and abs(before_db) + abs(after_db) > SILENT_DB:
            found[event] = before_db, after_db
    return found


def why_tuning_is_idle(control: Control, nodes: Sequence[NodeStatus], added_db: float) -> str:
    """Say why α or T cannot matter now to these nodes, or return "" if both can.

    `nodes` is empty while control is off. `added_db` is what their adaptation adds, or NaN.
    """
    law = ALGORITHMS[control.algorithm]
    if not law.penalised:
        return f"{law.label} has no center point to be drawn to, so it has neither α nor T."
    if nodes and all(node.state in NOT_ADAPTING for node in nodes):
        return f"α and T do nothing now, as {NOT_ADAPTING[nodes[0].state]}."
    if nodes and all(node.auto_mu and not node.mu for node in nodes):
        return "α and T do nothing now: adapting did harm, so it rests until Reset or a new noise."
    if not law.boosted:
        return f"{law.label} never moves its center point, so it has no T."
    source = center_source(control.algorithm, control.center, control.strict)
    if not (nodes and abs(added_db) < NEGLIGIBLE_DB) or source == "zero":
        return ""
    if source == "following":
        return (
            "α and T hardly matter now, as the trainer's center points leave adaptation nothing to "
            "add. Experiment runs with no trainer."
        )
    return (
        "α and T hardly matter now, as adaptation adds nothing to these center points. They will "
        "once the room or the noise changes."
    )


def _typical(levels_db: np.ndarray) -> float:
    """Return the median, which a brief jump in the noise leaves alone."""
    return float(np.median(levels_db)) if len(levels_db) else np.nan
