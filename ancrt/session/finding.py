"""Finding a rig's wiring, by playing some outputs and listening to every input."""

from collections.abc import Sequence
from contextlib import closing

import numpy as np

from ancrt import limits
from ancrt.backends.names import choose
from ancrt.backends.process import list_devices
from ancrt.errors import InputError
from ancrt.files.rig_file import revise
from ancrt.rig import Rig
from ancrt.session.checking import longest_delay, probe_level
from ancrt.session.internal import InternalSession
from ancrt.session.job import Job
from ancrt.session.link import Progress, input_channels
from ancrt.session.status import State
from calibration.estimate import fit
from calibration.measurement import LEAD_SECONDS, with_silence
from calibration.probe import white_noise
from calibration.spectra import centered, fade
from calibration.wiring import Wiring, propose_wiring

LISTENING_SECONDS = 3.0
BURST_SECONDS = 1.5
DECAY_SECONDS = 0.1


def card_channels(rig: Rig) -> tuple[list[int], list[int]]:
    """Return all the inputs and all the outputs of the rig's device, which has to be closed."""
    if rig.is_virtual:
        return input_channels(rig), [node.speaker for node in rig.nodes]
    recording, playing = choose(rig.audio, list_devices())
    inputs, outputs = (
        list(range(1, min(count, limits.MAX_CHANNELS) + 1))
        for count in (recording.inputs, playing.outputs)
    )
    return inputs, outputs


def find_wiring(
    rig: Rig, inputs: Sequence[int], outputs: Sequence[int], progress: Progress | None = None
) -> Wiring:
    """Open the rig's device, which has to be closed. Only `outputs` make any sound."""
    if len(inputs) <= len(outputs):
        raise InputError(
            f"{len(outputs)} loudspeakers need {len(outputs) + 1} inputs, for their microphones "
            f"and a reference, and the device has {len(inputs)}. Choose fewer outputs."
        )
    # Any routing will do that takes in every channel.
    nodes = [
        {"reference": inputs[0], "error": error, "speaker": speaker}
        for error, speaker in zip(inputs[1:], outputs, strict=False)
    ]
    others = [{"input": channel} for channel in inputs[len(nodes) + 1 :]][: limits.MAX_MONITORS]
    every_channel = revise(rig, nodes=nodes, monitors=others)
    with closing(InternalSession(every_channel)) as session:
        session.open(progress)
        with session.job(State.CALIBRATING, progress) as job:
            return survey(job, every_channel)


def survey(job: Job, rig: Rig) -> Wiring:
    """Play each of the rig's loudspeakers in turn, and take no notice of its inputs' roles."""
    rate, random, estimates = job.sample_rate, np.random.default_rng(), {}
    reach, steps = longest_delay(rate) + round(DECAY_SECONDS * rate), len(rig.nodes) + 1

    def heard(seconds: float, probe: np.ndarray | None = None, k: int = 0) -> np.ndarray:
        return centered(job.take(seconds, probe, k).inputs)

    job.stage("Listening to the noise", 0.0, 1 / steps)
    background = heard(LISTENING_SECONDS)
    for k, node in enumerate(rig.nodes):
        job.stage(f"Playing output {node.speaker}", (k + 1) / steps, (k + 2) / steps)
        burst = white_noise(1, BURST_SECONDS, rate, probe_level(rig), random)[0]
        played = with_silence(burst, reach, rate)
        sound = heard(len(played) / rate, played[None], k) * fade(len(played), LEAD_SECONDS * rate)
        estimates[node.speaker] = fit(played.astype(float), sound, reach, reach)
    return propose_wiring(estimates, background, input_channels(rig), rate)


def rewired(rig: Rig, wiring: Wiring, with_monitors: bool) -> Rig:
    """Return the rig wired anew. What belongs to a loudspeaker or a microphone stays with it."""
    old = {node.speaker: dict(node) for node in rig.nodes}
    full_scale_spl = {node.error: node.full_scale_spl for node in rig.nodes}
    nodes = [
        old.get(one.speaker, {"speaker": one.speaker})
        | {"error": one.error, "reference": one.reference}
        | {"full_scale_spl": full_scale_spl.get(one.error)}
        for one in wiring.nodes
    ]
    known = {monitor.input: dict(monitor) for monitor in rig.monitors}
    monitors = [known.get(channel, {"input": channel}) for channel in wiring.monitors]
    return revise(rig, nodes=nodes, monitors=monitors if with_monitors else [])
