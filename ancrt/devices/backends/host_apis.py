"""How PortAudio's host APIs differ, and what to ask of each for the shortest round trip."""

from dataclasses import dataclass
from typing import Any

FASTEST_FIRST = ("ASIO", "JACK", "Core Audio", "WASAPI", "ALSA", "WDM-KS")
BUFFER_SIZES = (16, 32, 48, 64, 96, 128, 256, 512, 1024)
CORE_AUDIO_LOW_FRAMES = 64
"""The buffer that PortAudio counts in a Core Audio device's low latency."""
WASAPI_BLOCK_FRAMES = 32
WASAPI_AUTOMATIC_SECONDS = 256 / 48000
WASAPI_PACKETS = 6
"""PortAudio expects an exclusive input's buffer to hold so many of the periods that it asks for."""
LONG_BUFFER_SECONDS = 0.01
"""A buffer that nobody asked for is warned of from this length on."""


@dataclass(frozen=True)
class Endpoint:
    """One direction of a device, as PortAudio describes it."""

    kind: str
    """Either "input" or "output"."""
    index: int
    name: str
    host_api: str
    channels: int
    default_rate: float
    low_latency_seconds: float
    high_latency_seconds: float

    @property
    def inputs(self) -> int:
        return self.channels if self.kind == "input" else 0

    @property
    def outputs(self) -> int:
        return self.channels if self.kind == "output" else 0


def slowness(host_api: str) -> int:
    """Return a rank that is 0 for the host API with the least latency."""
    return next((i for i, name in enumerate(FASTEST_FIRST) if name in host_api), len(FASTEST_FIRST))


def is_too_slow(host_api: str) -> bool:
    """Return whether the host API adds tens of milliseconds each way, as MME does."""
    return "MME" in host_api or "DirectSound" in host_api


def is_windows_endpoint(host_api: str) -> bool:
    """Return whether the host API lists a card as "Inputs (card)" and "Outputs (card)"."""
    return is_too_slow(host_api) or "WASAPI" in host_api or "WDM-KS" in host_api


def channel_counts(endpoint: Endpoint, needed: int) -> list[int]:
    """Return the channel counts to try for a rig that needs so many, the best first.

    The engine silences the outputs that it does not use, and only then are they certainly silent:
    given an odd count on a card with an even one, ALSA copies the last channel to the next, and
    WASAPI plays one channel on two. So an odd count is left for cards that take no even one.
    """
    if "ASIO" in endpoint.host_api or "JACK" in endpoint.host_api:
        return [needed]
    counts = list(range(needed, endpoint.channels + 1))
    if is_windows_endpoint(endpoint.host_api):
        # Windows takes a count for a loudspeaker layout, so that with fewer than all channels
        # it may move them to other sockets, or mix them up to fill the rest.
        return sorted(counts, key=lambda count: (count != endpoint.channels, count % 2, -count))
    return sorted(counts, key=lambda count: (count % 2, count))


def extra_settings(library: Any, host_api: str, exclusive: bool) -> Any:
    """Return what bypasses the system's mixer and converters. ASIO, ALSA and JACK need nothing.

    ASIO's channel selectors are not used: the engine routes, and a wrong list can crash a driver.
    """
    if exclusive and "WASAPI" in host_api:
        return library.WasapiSettings(exclusive=True)
    if exclusive and "Core Audio" in host_api:
        return library.CoreAudioSettings(
            change_device_parameters=True, fail_if_conversion_required=True
        )
    return None


def buffering(
    endpoint: Endpoint, buffer_size: int | None, rate: float, exclusive: bool = True
) -> tuple[int, float]:
    """Return PortAudio's frames per callback and its suggested latency in seconds.

    Where the driver's blocks may vary, PortAudio delays the sound by one callback to keep its
    size fixed. So the size is left open, as 0, where the latency alone can set the buffer. The
    quarters of a frame make that exact, whichever way PortAudio rounds.
    """
    host_api, low_seconds = endpoint.host_api, endpoint.low_latency_seconds
    low_frames = round(low_seconds * endpoint.default_rate)
    if "ASIO" in host_api:
        # Its low latency is the buffer of the driver's panel, at a rate that may not be ours.
        return 0, max(0.0, (buffer_size or low_frames) - 0.25) / rate
    if "Core Audio" in host_api:
        # Its buffer is what is left of the latency after the converters' fixed part.
        fixed_frames = max(0, low_frames - CORE_AUDIO_LOW_FRAMES)
        return 0, (fixed_frames + (buffer_size or CORE_AUDIO_LOW_FRAMES) + 0.25) / rate
    if "WASAPI" in host_api:
        # Here a size of 0 means 10 ms, so the callback is short instead. The driver gets a
        # callback plus the latency, which makes two buffers, as on ALSA.
        size = _wasapi_buffer(endpoint, buffer_size, rate, exclusive)
        block = min(size, WASAPI_BLOCK_FRAMES)
        return block, (2 * size - block + 0.25) / rate
    if buffer_size is None or "JACK" in host_api:
        return 0, low_seconds
    return buffer_size, buffer_size / rate


def reserve_seconds(
    endpoint: Endpoint, buffer_size: int | None, rate: float, exclusive: bool = True
) -> float:
    """Return how much output the engine has to put in reserve, where PortAudio puts none.

    In full duplex, WASAPI's output starts empty. Without a reserve, each callback that is later
    than any before would leave a gap, and lengthen the round trip for good. As the driver's period
    is seldom under 3 ms, it is the reserve that makes the smaller buffer sizes differ.
    """
    if "WASAPI" not in endpoint.host_api:
        return 0.0
    return _wasapi_buffer(endpoint, buffer_size, rate, exclusive) / rate


def wasapi_room_seconds(endpoint: Endpoint, output_latency_seconds: float, rate: float) -> float:
    """Return how long a reserve fits in an open WASAPI stream, given the latency that it reports.

    That latency is the output's buffer and at most one callback. The buffer also has to take the
    next period, of which the device's low latency is the shortest.
    """
    return output_latency_seconds - WASAPI_BLOCK_FRAMES / rate - endpoint.low_latency_seconds


def wasapi_roomy_latency(endpoint: Endpoint, reserve: float, rate: float) -> float:
    """Return the latency to suggest to an exclusive driver that left no room for the reserve.

    PortAudio divides the input's request by `WASAPI_PACKETS`, and gives the output whatever buffer
    the input then gets. A driver may add nothing to that one period, so this undoes the division.
    """
    period = max(reserve, endpoint.low_latency_seconds)
    return WASAPI_PACKETS * (reserve + period + WASAPI_BLOCK_FRAMES / rate)


def _wasapi_buffer(
    endpoint: Endpoint, buffer_size: int | None, rate: float, exclusive: bool
) -> int:
    automatic = max(endpoint.low_latency_seconds, WASAPI_AUTOMATIC_SECONDS)
    return buffer_size or round(rate * (automatic if exclusive else endpoint.high_latency_seconds))


def shows_its_buffer(host_api: str) -> bool:
    """Return whether a callback is as long as the driver's buffer, whatever was asked for."""
    return any(name in host_api for name in ("ASIO", "JACK", "Core Audio"))


def delay_warning(
    host_api: str, buffer_size: int | None, block_frames: int, rate: float
) -> str | None:
    """Return a warning if an open stream, with callbacks this long, is slower than was meant."""
    if is_too_slow(host_api):
        return (
            f"{host_api} adds tens of milliseconds each way, which is too slow for noise control. "
            "Use ASIO or WASAPI."
        )
    if not shows_its_buffer(host_api) or block_frames == buffer_size:
        return None
    remedy = "Use a size that `ancrt doctor` finds."
    if "ASIO" in host_api:
        remedy = "Set the size in the driver's own panel."
    elif "JACK" in host_api:
        remedy = "Set the period of the JACK server, or lower PipeWire's clock.min-quantum."
    if buffer_size:
        return f"The buffer is {block_frames} frames, and not the {buffer_size} asked for. {remedy}"
    if block_frames / rate < LONG_BUFFER_SECONDS:
        return None
    return (
        f"The buffer is {block_frames} frames, so the round trip is over "
        f"{2000 * block_frames // rate:.0f} ms, which is too slow for broadband noise. {remedy}"
    )
