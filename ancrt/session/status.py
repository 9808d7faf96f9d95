"""A session at a glance."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from ancrt.engine.messages import Telemetry
from ancrt.session.meters import Meters
from calibration.spectra import decibels

LINGER_SECONDS = 1.0
"""For which a clip or the limiter stays in the status."""


class State(StrEnum):
    CLOSED = "closed"
    IDLE = "idle"
    CALIBRATING = "calibrating"
    LISTENING = "listening"
    CONTROLLING = "controlling"
    RECOVERING = "recovering"
    FAULTED = "faulted"


@dataclass(frozen=True)
class NodeStatus:
    """Levels are in dB of full scale."""

    state: str
    """off, adapting, frozen, bypassed, muted, faulty, limiting, clipping, waiting or holding."""
    muted: bool
    error_db: float
    reduction_db: float
    """The residual against the estimated disturbance: negative is quieter."""
    reference_peak_db: float
    error_peak_db: float
    output_peak_db: float
    mu: float
    alpha: float
    """In effect now."""
    auto_mu: float
    auto_alpha: float
    """What "auto" gives now; 0 until the session has listened."""
    center_updates: int


@dataclass(frozen=True)
class Status:
    state: State
    seconds: float
    """Under control since Start."""
    anse_db: float
    """Estimated, over about half a second."""
    nodes: tuple[NodeStatus, ...]
    load: float
    peak_load: float
    """Time in the callback, as a share of real time: on average, and at worst of late."""
    dropouts: int
    clipped_samples: int
    lost_samples: int
    """Of telemetry, because this process was too slow to read it. The audio was not affected."""
    frozen: bool
    bypassed: bool


def describe(
    state: State, seconds: float, reading: Telemetry, meters: Meters, faulty: set[int]
) -> Status:
    engine, references, count = reading.engine, len(reading.references), len(reading.nodes)
    error_db, disturbance_db = meters.levels_db()
    peaks_db = decibels(np.square(meters.peaks, dtype=float))
    recently = engine["clock"] - LINGER_SECONDS * engine["sample_rate"]
    clipping = reading.inputs["clipped_until"] > max(recently, 0)
    nodes = []
    for k, node in enumerate(reading.nodes):
        states = {
            "faulty": k in faulty,
            "muted": node["muted"],
            "clipping": clipping[node["reference"]] or clipping[references + k],
            "off": not engine["running"] or state is not State.CONTROLLING,
            "bypassed": engine["bypassed"],
            "limiting": node["limiter_gain"] < 1,
            "frozen": engine["frozen"],
            "waiting": reading.references["silent"][node["reference"]],
            "holding": not node["tuner"]["adapting"],
        }
        nodes.append(
            NodeStatus(
                next((name for name, applies in states.items() if applies), "adapting"),
                bool(node["muted"]),
                float(error_db[k]),
                float(error_db[k] - disturbance_db[k]),
                *peaks_db[[node["reference"], references + k, references + count + k]].tolist(),
                *node["tuner"][["mu_now", "alpha_now", "auto_mu", "auto_alpha"]].tolist(),
                int(node["boosting"]["center_updates"]),
            )
        )
    return Status(
        state,
        seconds,
        float(np.mean(error_db - disturbance_db)),
        tuple(nodes),
        float(engine["card"]["load"]),
        float(engine["card"]["peak_load"]),
        int(engine["card"]["dropouts"]),
        int(reading.inputs["clipped_samples"].sum()),
        reading.lost_samples,
        bool(engine["frozen"]),
        bool(engine["bypassed"]),
    )
