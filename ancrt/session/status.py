"""A session at a glance."""

from dataclasses import dataclass

import numpy as np

from ancrt.realtime.engine.messages import Telemetry
from ancrt.session.jobs.take import dropouts
from ancrt.session.meters.levels import Meters
from ancrt.session.paths import resting_loudspeakers
from ancrt.session.supervisor.phases import State
from ancrt.session.supervisor.state import Supervision
from calibration.dsp.spectra import decibels

LINGER_SECONDS = 1.0
"""A clip or the limiter stays in the status for this long."""


@dataclass(frozen=True)
class NodeStatus:
    """Levels are in dB of full scale."""

    state: str
    """off, adapting, frozen, bypassed, muted, faulty, limiting, clipping, waiting, holding or
    resting."""
    muted: bool
    error_db: float
    reduction_db: float
    """The residual against the estimated disturbance: negative is quieter."""
    reference_peak_db: float
    error_peak_db: float
    output_peak_db: float
    mu: float
    alpha: float
    """These two are the values in effect now."""
    auto_mu: float
    auto_alpha: float
    """What "auto" gives now; 0 until the session has listened."""
    center_updates: int
    """How often the node has moved its own center point, by boosting."""
    handovers: int
    """Center points that it was given while it ran, by the trainer or by `set_center`."""
    library_picks: int = 0
    """How often it has changed its entry of a library."""
    entry: str | None = None
    """The name of that entry, or None if there is no library or no entry fits."""


@dataclass(frozen=True)
class MonitorStatus:
    """The first two are NaN for a virtual monitor whose estimate cannot be trusted."""

    level_db: float
    reduction_db: float
    peak_db: float


@dataclass(frozen=True)
class Status:
    state: State
    seconds: float
    """The time under control since Start."""
    anse_db: float
    """The estimate over about the last half second."""
    nodes: tuple[NodeStatus, ...]
    load: float
    peak_load: float
    """Time in the callback, as a share of real time: on average, and at worst of late."""
    dropouts: int
    clipped_samples: int
    lost_samples: int
    """Samples that this process was too slow to read. The audio was not affected."""
    frozen: bool
    bypassed: bool
    band_db: float
    """Like `anse_db`, within `band_hz`."""
    band_hz: tuple[float, float]
    monitors: tuple[MonitorStatus, ...]
    guard_cuts: int = 0
    """How often control has been cut for a moment since Start."""


def describe(now: Supervision, seconds: float, reading: Telemetry, meters: Meters) -> Status:
    engine, rows, count, state = reading.engine, meters.rows, len(reading.nodes), now.state
    error_db, disturbance_db = meters.levels_db()
    error_db[meters.unknown] = np.nan
    reductions_db = error_db - disturbance_db
    peaks_db = decibels(np.square(meters.peaks, dtype=float))
    recently = engine["clock"] - LINGER_SECONDS * engine["sample_rate"]
    clipping = reading.inputs["clipped_until"] > max(recently, 0)
    ears = now.rig.virtual_monitors
    resting = resting_loudspeakers(now.calibrated, now.rig, ears) if now.misses_ears else []
    nodes = []
    for k, node in enumerate(reading.nodes):
        states = {
            "faulty": k in now.faulty,
            "muted": k in now.muted,
            "clipping": clipping[node["reference"]] or clipping[rows.errors.start + k],
            "off": not engine["running"] or state is not State.CONTROLLING,
            "bypassed": engine["bypassed"],
            "resting": k in resting,
            "limiting": node["limiter_gain"] < 1,
            "frozen": engine["frozen"],
            "waiting": reading.references["silent"][node["reference"]],
            "holding": not node["tuner"]["adapting"],
        }
        tuner, picking = node["tuner"], node["picking"]
        nodes.append(
            NodeStatus(
                next((name for name, applies in states.items() if applies), "adapting"),
                k in now.silenced,
                float(error_db[k]),
                float(reductions_db[k]),
                reference_peak_db=float(peaks_db[node["reference"]]),
                error_peak_db=float(peaks_db[rows.errors.start + k]),
                output_peak_db=float(peaks_db[rows.outputs.start + k]),
                mu=float(tuner["mu_now"]),
                alpha=float(tuner["alpha_now"]),
                auto_mu=float(tuner["auto_mu"]),
                auto_alpha=float(tuner["auto_alpha"]),
                center_updates=int(node["boosting"]["center_updates"]),
                handovers=int(node["center"]["handovers"]),
                library_picks=int(picking["picks"]),
                entry=dict(enumerate(now.entry_names, 1)).get(picking["entry"]),
            )
        )
    return Status(
        state,
        seconds,
        float(reductions_db[:count].mean()),
        tuple(nodes),
        float(engine["card"]["load"]),
        float(engine["card"]["peak_load"]),
        dropouts(reading),
        int(reading.inputs["clipped_samples"].sum()),
        reading.lost_samples,
        now.frozen,
        now.bypassed,
        meters.band_reduction_db(),
        meters.band_hz,
        tuple(
            MonitorStatus(*values)
            for values in zip(
                error_db[count:].tolist(),
                reductions_db[count:].tolist(),
                peaks_db[rows.monitors].tolist(),
                strict=True,
            )
        ),
        now.cuts,
    )
