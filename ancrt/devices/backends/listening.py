"""Finding the inputs of a card that can have a microphone on them, without a sound.

Many interfaces count loopback and digital inputs among theirs, and no list says which those are.
"""

from ancrt.devices.backends import devices, host_apis, library, names
from ancrt.devices.backends.process import AudioProcess
from ancrt.errors import AncrtError, RigError
from ancrt.log import logger
from ancrt.rig.rig import Audio
from calibration.measure.levels import live_rows

SETTLING_SECONDS, LISTENING_SECONDS = 0.3, 0.3
PATIENCE_SECONDS = 10.0
"""A card that opens and has no clock would otherwise be waited for much longer."""


def live_inputs(audio: Audio) -> tuple[int, ...] | None:
    """Listen briefly, and return the inputs, from 1, that carry a signal of their own.

    It is None where that cannot be told: the device is absent or in use, or all is muted.
    """
    process = AudioProcess()
    try:
        return process.call(listen, audio, timeout=PATIENCE_SECONDS) or None
    except AncrtError as error:
        logger().info("Could not listen to the inputs: %s", error)
        return None
    finally:
        process.close()


def listen(_host: object, audio: Audio) -> tuple[int, ...]:
    """Open all of the device's inputs and none of its outputs. This runs in the audio process."""
    portaudio = library.portaudio(audio)
    side, _ = names.choose(audio, devices.endpoints())
    rate = audio.sample_rate or side.default_rate
    try:
        heard = portaudio.rec(
            round((SETTLING_SECONDS + LISTENING_SECONDS) * rate),
            samplerate=rate,
            channels=side.channels,
            dtype="float32",
            device=side.index,
            extra_settings=host_apis.extra_settings(portaudio, side.host_api, audio.exclusive),
            blocking=True,
        )
    except portaudio.PortAudioError as error:
        raise RigError(f"Cannot open the inputs of {side.name!r}: {error}.") from error
    return tuple(row + 1 for row in live_rows(heard[round(SETTLING_SECONDS * rate) :].T))
