"""The remedy for each of PortAudio's reasons to refuse a stream."""

from enum import IntEnum

from ancrt.errors import AncrtError, InputError, RigError
from ancrt.rig.rig import Audio


class Code(IntEnum):
    """The values of PortAudio's PaErrorCode that have a remedy of their own."""

    CHANNEL_COUNT = -9998
    SAMPLE_RATE = -9997
    INVALID_DEVICE = -9996
    SAMPLE_FORMAT = -9994
    COMBINATION = -9993
    BUFFER_TOO_BIG = -9991
    BUFFER_TOO_SMALL = -9990
    UNAVAILABLE = -9985


_IN_USE = {
    "ALSA": "Close the program that is using it. If that is PipeWire or PulseAudio, set the "
    "card's profile to Off in the sound settings, or use it through JACK.",
    "ASIO": "Close the program that is using it, as most ASIO drivers serve only one, and check "
    "that the card is plugged in and switched on.",
    "WASAPI": "Close the program that is using it. In Windows's sound settings, allow exclusive "
    "control of the device, and allow desktop apps to use the microphone.",
    "JACK": "Check that the JACK server is still running.",
}
_WINDOWS_FORMAT = (
    "In Windows's sound settings, give the card's inputs and outputs the same rate and all "
    "their channels, and allow exclusive control. ASIO needs none of that."
)


def code_of(error: Exception) -> int | None:
    return error.args[1] if len(error.args) > 1 else None


def is_about_format(error: Exception) -> bool:
    """Return whether another rate or channel count may be accepted after this refusal."""
    return code_of(error) not in (Code.UNAVAILABLE, Code.INVALID_DEVICE)


def explain(error: Exception, name: str, host_api: str, audio: Audio, attempt: str) -> AncrtError:
    """Return the error to show for PortAudio's. `attempt` reads like "with 4 inputs"."""
    reason = str(error).removeprefix("Error opening _StreamBase: ")
    if code_of(error) == Code.SAMPLE_RATE and audio.sample_rate:
        return InputError(
            f"{name!r} does not run at {audio.sample_rate} Hz: {reason}. Leave sample_rate out of "
            f"[audio], or use one that `ancrt devices` lists. {_format_remedy(host_api)}".strip()
        )
    remedy = _remedy(code_of(error), host_api, audio)
    return RigError(f"Cannot open {name!r} {attempt}: {reason}. {remedy}")


def _remedy(code: int | None, host_api: str, audio: Audio) -> str:
    in_use = next(
        (text for api, text in _IN_USE.items() if api in host_api),
        "Close the program that is using it, and check that it is plugged in.",
    )
    match code:
        case Code.UNAVAILABLE | Code.INVALID_DEVICE:
            return in_use
        case Code.CHANNEL_COUNT:
            return _format_remedy(host_api) or (
                "Many cards have fewer channels at high rates. Set sample_rate = 48000 in "
                "[audio], or wire the rig to lower channel numbers."
            )
        case Code.SAMPLE_RATE | Code.SAMPLE_FORMAT:
            return _format_remedy(host_api) or (
                "Set sample_rate in [audio] to one that `ancrt devices` lists, and check the "
                "card's clock source."
            )
        case Code.BUFFER_TOO_BIG:
            return "Use a smaller buffer_size."
        case Code.BUFFER_TOO_SMALL:
            return "Use a larger buffer_size."
        case Code.COMBINATION if audio.output_device:
            return "Use the inputs and the outputs of one card, or try another buffer_size."
    return f"Try another buffer_size; `ancrt doctor` tries them all. {in_use}"


def _format_remedy(host_api: str) -> str:
    """Return the host API's own remedy for a refused format, if it has one.

    WASAPI gives the same reason for a wrong rate, channel count or sample format.
    """
    if "WASAPI" in host_api:
        return _WINDOWS_FORMAT
    return "A JACK server has only the rate that it was started with." if "JACK" in host_api else ""
