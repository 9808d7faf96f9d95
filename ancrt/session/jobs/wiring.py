"""Playing each output in turn, and hearing it at every input."""

import numpy as np

from ancrt.realtime.engine.orders import Probe
from ancrt.rig.rig import Rig
from ancrt.session.jobs.check import longest_delay, probe_level
from ancrt.session.jobs.job import Job
from ancrt.session.supervisor.link import input_channels
from calibration.dsp.probe import white_noise
from calibration.dsp.spectra import centered, fade
from calibration.measure.burst import LEAD_SECONDS, with_silence
from calibration.measure.fit import fit
from calibration.measure.wiring import Wiring, propose_wiring

LISTENING_SECONDS = 3.0
BURST_SECONDS = 1.5
DECAY_SECONDS = 0.1


def survey(job: Job, rig: Rig, with_references: bool = True, ear_count: int = 0) -> Wiring:
    """Play each of the rig's loudspeakers in turn, and take no notice of its inputs' roles.

    The other arguments are those of `propose_wiring`.
    """
    rate, random, estimates = job.sample_rate, np.random.default_rng(), {}
    reach, steps = longest_delay(rate) + round(DECAY_SECONDS * rate), len(rig.nodes) + 1

    def heard(seconds: float, probe: np.ndarray | None = None, k: int = 0) -> np.ndarray:
        return centered(job.take(seconds, None if probe is None else Probe(probe, k)).inputs)

    job.stage("Listening to the noise", 0.0, 1 / steps)
    background = heard(LISTENING_SECONDS)
    for k, node in enumerate(rig.nodes):
        job.stage(f"Playing output {node.speaker}", (k + 1) / steps, (k + 2) / steps)
        burst = white_noise(1, BURST_SECONDS, rate, probe_level(rig), random)[0]
        played = with_silence(burst, reach, rate)
        sound = heard(len(played) / rate, played[None], k) * fade(len(played), LEAD_SECONDS * rate)
        estimates[node.speaker] = fit(played.astype(float), sound, reach, reach)
    return propose_wiring(
        estimates, background, input_channels(rig), rate, with_references, ear_count
    )
