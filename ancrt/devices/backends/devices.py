"""Asking PortAudio about its devices. Only the audio process does this."""

from itertools import groupby
from typing import Any

from ancrt.devices.backends import host_apis, pipewire
from ancrt.devices.backends.host_apis import Endpoint
from ancrt.devices.backends.info import Device
from ancrt.devices.backends.library import portaudio

USUAL_RATES = (16000, 32000, 44100, 48000, 88200, 96000, 192000)
ASIO_RATES = (48000, 96000)


def endpoints() -> list[Endpoint]:
    """Return both directions of every device, with or without channels, in PortAudio's order."""
    library = portaudio()
    apis = library.query_hostapis()
    return [
        Endpoint(
            kind,
            entry["index"],
            entry["name"],
            apis[entry["hostapi"]]["name"],
            entry[f"max_{kind}_channels"],
            entry["default_samplerate"],
            entry[f"default_low_{kind}_latency"],
            entry[f"default_high_{kind}_latency"],
        )
        for entry in library.query_devices()
        for kind in ("input", "output")
    ]


def list_devices() -> list[Device]:
    """Return the devices, with the rates that they accept."""
    return [_describe(list(sides)) for _, sides in groupby(endpoints(), lambda one: one.index)]


def buffer_sizes(host_api: str) -> tuple[int, ...]:
    """Return the buffer sizes that are worth trying: none where a server sets the size."""
    return () if "JACK" in host_api and not pipewire.provides_jack() else host_apis.BUFFER_SIZES


def refusal(endpoint: Endpoint, rate: float, channels: int, extra: Any) -> Exception | None:
    """Return PortAudio's error if it does not accept this format, and otherwise None."""
    library = portaudio()
    check = getattr(library, f"check_{endpoint.kind}_settings")
    try:
        check(endpoint.index, channels, "float32", extra, rate)
    except library.PortAudioError as error:
        return error
    return None


def _describe(sides: list[Endpoint]) -> Device:
    first = sides[0]
    return Device(
        first.name,
        first.host_api,
        sum(side.inputs for side in sides),
        sum(side.outputs for side in sides),
        tuple(sorted(_rates([side for side in sides if side.channels]) - {0})),
        buffer_sizes(first.host_api),
    )


def _rates(sides: list[Endpoint]) -> set[int]:
    if not sides:
        return set()
    host_api, default = sides[0].host_api, round(sides[0].default_rate)
    if "Core Audio" in host_api:
        # Asked gently it accepts every rate, by converting; asked strictly it changes the card's.
        return {default}
    if "ASIO" in host_api:
        # Each question loads the driver again, which is slow, and can crash a bad one.
        return {default} | {
            rate for rate in set(ASIO_RATES) - {default} if _runs_at(sides[0], rate)
        }
    return {rate for rate in {default, *USUAL_RATES} if all(_runs_at(one, rate) for one in sides)}


def _runs_at(endpoint: Endpoint, rate: int) -> bool:
    """Return whether the device runs at this rate with a few channels, or else with all."""
    extra = host_apis.extra_settings(portaudio(), endpoint.host_api, exclusive=True)
    counts = dict.fromkeys((min(2, endpoint.channels), endpoint.channels))
    return any(refusal(endpoint, rate, count, extra) is None for count in counts)
